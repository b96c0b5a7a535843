import { once } from "node:events";
import { get } from "node:http";
import { registerHooks } from "node:module";
import express from "express";
import { describe, expect, it, onTestFinished } from "vitest";
import { GatewayMixin } from "../../mixins/gateway/index.ts";
import { OpenApiMixin } from "../../mixins/openapi/index.ts";
import { createBroker } from "../support/brokers.ts";
import { clientOf, echoService, SECRET } from "../support/gateway.ts";
import { routesOf, startDocumented, validDocument } from "./document.ts";

const echo = echoService({ n: "number" }, { rest: "GET /", access: "public" });

/** The paths of the files that a page links to, each checked to be there. */
async function linksOf(client, path) {
  const { body } = await client.get(path);
  const links = [...body.matchAll(/(?:href|src|data-document)="(?!data:)([^"]*)"/g)];
  const paths = links.map(([, link]) => new URL(link, client.url + path).pathname);
  for (const linked of paths) expect((await client.request("HEAD", linked)).status).toBe(200);
  return paths;
}

const linksUnder = (root) => [
  `${root}/docs/swagger-ui.css`,
  `${root}/openapi.json`,
  `${root}/docs/swagger-ui-bundle.js`,
];

describe("the document and the page", () => {
  it("need no token, and ignore a bad one", async () => {
    const app = await startDocumented(echo, {
      gateway: { auth: { secret: SECRET } },
      methods: { authorize: () => Promise.reject(new Error("No")) },
    });
    expect(await linksOf(app, "/docs")).toEqual(linksUnder(""));
    expect((await app.get("/openapi.json", { token: "expired" })).status).toBe(200);
  });

  it("are served where the options say, with the info given", async () => {
    const info = { title: "Shop", version: "2.1.0", license: { name: "MIT", identifier: "MIT" }, "x-team": "blue" };
    const app = await startDocumented(echo, { openapi: { info, path: "/api/spec.json", docs: "/api/help/" } });
    expect((await app.document("/api/spec.json")).info).toEqual(info);
    expect(await linksOf(app, "/api/help")).toContain("/api/spec.json");
    expect((await app.get("/openapi.json")).status).toBe(404);
  });

  it("lie under settings.path, which the paths include", async () => {
    const app = await startDocumented(echo, { settings: { path: "/v1" } });
    const document = await app.document("/v1/openapi.json?fresh=1");
    expect([document.servers, routesOf(document)]).toEqual([[{ url: "/" }], ["GET /v1/api/echo"]]);
    expect(await linksOf(app, "/v1/docs/")).toEqual(linksUnder("/v1"));
  });

  it("follow each place where Express mounts the gateway", async () => {
    const { service } = await startDocumented(echo, { settings: { server: false, path: "/v1" } });
    const server = express().use("/shops/:shop", service.express()).listen(0, "127.0.0.1");
    onTestFinished(() => void server.close());
    await once(server, "listening");
    const client = clientOf(`http://127.0.0.1:${server.address().port}`);

    for (const mount of ["/shops/a", "/shops/b"]) {
      const { servers, paths } = await validDocument(client, `${mount}/v1/openapi.json`);
      expect(servers).toEqual([{ url: mount }]);
      expect((await client.get(`${mount}${Object.keys(paths)[0]}?n=1`)).body).toEqual({ n: 1 });
      expect(await linksOf(client, `${mount}/v1/docs`)).toEqual(linksUnder(`${mount}/v1`));
    }
  });

  it("put the page at the root", async () => {
    const app = await startDocumented(echo, { openapi: { docs: "/" }, settings: { path: "/v1" } });
    expect((await app.get("/v1")).headers.get("location")).toBe("./v1/");
    expect(await linksOf(app, "/v1/")).toContain("/v1/swagger-ui.css");
  });

  it("name the servers given, which the page may then call", async () => {
    const servers = [{ url: "https://api.example.com/shop", description: "Live" }, { url: "/shop" }];
    const app = await startDocumented(echo, { openapi: { servers } });
    expect((await app.document()).servers).toEqual(servers);
    const policy = (await app.get("/docs")).headers.get("content-security-policy");
    expect(policy).toContain("connect-src 'self' https://api.example.com;");
  });

  it("are not sent again to a client that has them", async () => {
    const app = await startDocumented(echo);
    const headers = { "if-none-match": (await app.get("/openapi.json")).headers.get("etag") };
    expect(await app.get("/openapi.json", { headers })).toEqual({ status: 304, body: "" });
    app.service.addRoute({ path: "/more", aliases: { "GET /": "echo.echo" } });
    expect((await app.get("/openapi.json", { headers })).status).toBe(200);
  });

  it.each(["package.json", "index.html", "../../package.json", "..%2f..%2fpackage.json", "swagger-ui.css/../index.js"])(
    "give no other file, such as /docs/%s",
    async (name) => {
      const { port } = await startDocumented(echo);
      // Unlike fetch, this sends the path as it is written.
      const [response] = await once(get({ host: "127.0.0.1", port, path: `/docs/${name}`, agent: false }), "response");
      expect(response.resume().statusCode).toBe(404);
    },
  );
});

describe("without swagger-ui-dist", () => {
  function uninstall() {
    const hooks = registerHooks({
      resolve: (name, context, next) => next(name.replace(/^swagger-ui-dist/, "./absent"), context),
    });
    onTestFinished(() => hooks.deregister());
  }

  it("the gateway runs, and the log and the page name the install command", async () => {
    uninstall();
    const app = await startDocumented(echo);
    const message = "The docs page needs a package that is not installed. Run: npm install swagger-ui-dist\n";
    expect(routesOf(await app.document())).toEqual(["GET /api/echo"]);
    expect(await app.get("/docs")).toEqual({ status: 501, body: message });
    expect(app.broker.logs).toContainEqual({ level: "error", text: expect.stringContaining(message) });
  });

  it("docs: false has no page and no complaint", async () => {
    uninstall();
    const app = await startDocumented(echo, { openapi: { docs: false } });
    expect((await app.get("/docs")).status).toBe(404);
    expect(app.broker.logs.filter(({ level }) => level === "error")).toEqual([]);
  });
});

describe("OpenApiMixin", () => {
  it.each([
    [{ doc: "/help" }, 'unknown option "doc".'],
    [{ info: { titel: "Shop" } }, 'unknown option "info.titel".'],
    [{ info: { version: 1 } }, 'option "info.version"'],
    [{ path: "openapi.json" }, 'option "path": must be a path such as "/api/docs"'],
    [{ docs: "/:page" }, 'option "docs": must be a path'],
    [{ docs: "/openapi.json" }, 'option "docs": must differ from "path".'],
    [{ servers: [{ url: "https://a;b" }] }, 'option "servers[0].url": must be an http(s) URL or a path.'],
  ])("refuses %j", (options, message) => {
    expect(() => OpenApiMixin(options)).toThrow(`OpenApiMixin: ${message}`);
  });

  it("needs a gateway, before or after it", async () => {
    const broker = createBroker();
    expect(() => broker.createService({ name: "lone", mixins: [OpenApiMixin()] })).toThrow("needs GatewayMixin()");
    const settings = { ip: "127.0.0.1", port: 0 };
    const { server } = broker.createService({ name: "api", mixins: [OpenApiMixin(), GatewayMixin()], settings });
    await broker.start();
    expect((await validDocument(clientOf(`http://127.0.0.1:${server.address().port}`))).paths).toEqual({});
  });
});
