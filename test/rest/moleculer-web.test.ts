import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { Errors } from "moleculer";
import ApiGateway from "moleculer-web";
import { describe, expect, it, onTestFinished } from "vitest";
import { overrides } from "../../mixins/gateway/rest/overrides.ts";
import { echoService, startGateway } from "../support/gateway.ts";

const named = (ctx) => ({ action: ctx.action.name, ...ctx.params });
const posts = {
  name: "posts",
  actions: Object.fromEntries(
    ["list", "get", "create", "update", "patch", "remove", "findAll"].map((name) => [name, named]),
  ),
};
const withRoute = (services, route, settings, schema) =>
  startGateway(services, { settings: { routes: [{ path: "/api", ...route }], ...settings }, ...schema });
const answering = (handler) => echoService(undefined, { handler });

it("has every method and field that the gateway overrides or calls", async () => {
  const called = [
    "parseActionRestString",
    "parseActionRestObject",
    "checkWhitelist",
    "checkBlacklist",
    "writeCorsHeaders",
    "corsHandler",
    "aliasHandler",
    "sendResponse",
    "encodeResponse",
    "reformatError",
  ];
  expect(Object.keys(ApiGateway.methods)).toEqual(
    expect.arrayContaining([...Object.keys(overrides.methods), ...called]),
  );
  // Any other call of an action would pass the policy by.
  const calling = Object.entries(ApiGateway.methods).filter(([, method]) =>
    /(ctx|broker)\s*\.m?call\(/.test(String(method)),
  );
  expect(calling.map(([name]) => name)).toEqual(["callAction"]);
  const { service } = await withRoute(posts, { aliases: { "GET /:id": "posts.get" } });
  expect(service.aliases).toMatchObject([{ fullPath: "/api/:id", re: expect.any(RegExp), keys: [{ name: "id" }] }]);
});

describe("routes", () => {
  it("serves aliases under the global and the route's path", async () => {
    const aliases = { "GET posts/:id": "posts.get", any: "posts.list", "POST /new": { action: "posts.create" } };
    const app = await withRoute(posts, { aliases }, { path: "/v1" });
    expect((await app.get("/v1/api/posts/a%20b/?x=1")).body).toEqual({ action: "posts.get", id: "a b", x: "1" });
    expect((await app.request("DELETE", "/v1/api/ANY")).body).toEqual({ action: "posts.list" });
    expect((await app.post("/v1/api/new", { a: 1 })).body).toEqual({ action: "posts.create", a: 1 });
    expect((await app.get("/v1/api/posts/list/x")).status).toBe(404);
  });

  it("expands the REST shorthand", async () => {
    const app = await withRoute(posts, {
      aliases: { "REST posts": "posts", "REST few": { action: "posts", only: ["get"] } },
    });
    const reached = async (method, path) => (await app.request(method, `/api${path}`)).body.action;
    expect(await reached("GET", "/posts")).toBe("posts.list");
    expect(await reached("POST", "/posts")).toBe("posts.create");
    expect(await reached("PUT", "/posts/1")).toBe("posts.update");
    expect(await reached("PATCH", "/posts/1")).toBe("posts.patch");
    expect(await reached("DELETE", "/posts/1")).toBe("posts.remove");
    expect(await reached("GET", "/few/1")).toBe("posts.get");
    expect((await app.get("/api/few")).status).toBe(404);
  });

  it("makes aliases from each form of rest", async () => {
    const actions = {
      a: { rest: "GET /", handler: named },
      b: { rest: ["get /b", { method: "POST", path: "/b" }], handler: named },
      c: { rest: { method: "GET" }, handler: named },
      d: { rest: { fullPath: "/top" }, handler: named },
      e: { rest: { basePath: "/other", path: "/e" }, handler: named },
      hidden: { rest: "/hidden", visibility: "public", handler: named },
    };
    const versioned = { name: "notes", version: 2, actions };
    const based = { name: "tags", settings: { rest: ["/t", "labels/"] }, actions: { a: actions.a } };
    const app = await withRoute([versioned, based], { autoAliases: true });
    const listed = await app.broker.call("api.listAliases");
    expect(listed.map(({ methods, fullPath }) => `${methods} ${fullPath}`).sort()).toEqual([
      "* /api/other/e",
      "* /top",
      "GET /api/labels",
      "GET /api/t",
      "GET /api/v2/notes",
      "GET /api/v2/notes/b",
      "GET /api/v2/notes/c",
      "POST /api/v2/notes/b",
    ]);
    expect((await app.get("/top?x=1")).body).toEqual({ action: "v2.notes.d", x: "1" });
    expect((await app.get("/api/labels")).body.action).toBe("tags.a");
  });

  it("maps paths to actions, within the whitelist and outside the blacklist", async () => {
    const route = { whitelist: ["posts.*", /^echo\./], blacklist: ["posts.remove"], camelCaseNames: true };
    const app = await withRoute([posts, echoService(), { name: "other", actions: { list: named } }], route);
    const paths = [
      "posts/list",
      "posts.get",
      "posts/find-all",
      "posts/FIND_ALL",
      "echo/echo",
      "posts/remove",
      "other/list",
      "posts/no",
    ];
    const answers = await Promise.all(paths.map((path) => app.get(`/api/${path}`)));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200, 200, 404, 404, 404]);
  });

  it.each([
    [undefined, 404],
    ["restrict", 404],
    ["all", 200],
  ])("with aliases and the mapping policy %s, answers an action's name with %i", async (mappingPolicy, status) => {
    const app = await withRoute(posts, { mappingPolicy, aliases: { "GET /p": "posts.list" } });
    expect((await app.get("/api/posts/list")).status).toBe(status);
  });

  it("keeps body, query and path apart with mergeParams: false, and converts the text", async () => {
    const id = { $$type: "object", id: "number" };
    const route = { mergeParams: false, aliases: { "POST /:id": "echo.echo" } };
    const app = await withRoute(echoService({ body: "array", query: id, params: id }), route);
    expect((await app.post("/api/1?id=2", ["3"])).body).toEqual({ body: ["3"], query: { id: 2 }, params: { id: 1 } });
  });

  it("adds, replaces and removes routes while it runs", async () => {
    const app = await startGateway(posts);
    const add = (name, action) =>
      app.broker.call("api.addRoute", { route: { name, path: `/${name ?? "x"}`, aliases: { "GET /": action } } });
    await add("n", "posts.list");
    await add("n", "posts.get");
    await add(undefined, "posts.list");
    await add(undefined, "posts.patch");
    expect([(await app.get("/n")).body.action, (await app.get("/x")).body.action]).toEqual([
      "posts.get",
      "posts.patch",
    ]);
    expect(await app.broker.call("api.removeRoute", { name: "n" })).toBe(true);
    expect(await app.broker.call("api.removeRoute", { path: "/x" })).toBe(true);
    expect([(await app.get("/n")).status, (await app.get("/x")).status]).toEqual([404, 404]);
  });
});

describe("middlewares and hooks", () => {
  it("run in order, and may change the params and the answer", async () => {
    const order = [];
    const step = (name) =>
      function (_req, _res, next) {
        order.push(`${name} of ${this.name}`);
        next();
      };
    const route = {
      use: [step("route")],
      aliases: { "POST /": [step("alias"), "echo.echo"] },
      authentication: true,
      authorization: true,
      onBeforeCall(_ctx, _route, req) {
        order.push(`before ${req.$action.name}`);
        req.$params.owner = 5;
      },
      onAfterCall: (_ctx, _route, _req, _res, data) => ({ data }),
    };
    const methods = { authenticate: () => order.push("authenticate"), authorize: () => order.push("authorize") };
    const app = await withRoute(
      echoService({ n: "number", owner: "number" }),
      route,
      { use: [step("global")] },
      { methods },
    );
    expect((await app.post("/api?n=1&owner=x")).body).toEqual({ data: { n: 1, owner: 5 } });
    expect(order).toEqual([
      "global of api",
      "route of api",
      "before echo.echo",
      "authenticate",
      "authorize",
      "alias of api",
    ]);
  });

  it("may answer by themselves, as a function alias does", async () => {
    const use = [(req, res, next) => (req.url === "/stop" ? res.end("stopped") : next())];
    const app = await withRoute([], {
      use,
      aliases: { "POST /fn/:id": (req, res) => res.end(JSON.stringify(req.$params)) },
    });
    expect((await app.get("/api/stop")).body).toBe("stopped");
    expect((await app.post("/api/fn/1", { a: 2 })).body).toBe('{"a":2,"id":"1"}');
  });

  it("hand an error to an error middleware, and may state a status as in Express", async () => {
    const failing = (req, _res, next) =>
      next(Object.assign(new Error("No tea"), { status: 418, mend: req.query.mend }));
    const mending = (error, _req, _res, next) => next(error.mend ? undefined : error);
    const app = await withRoute(posts, { use: [failing, mending] });
    expect(await app.get("/api/posts/list")).toMatchObject({ status: 418, body: { message: "No tea" } });
    expect((await app.get("/api/posts/list?mend=1")).status).toBe(200);
  });

  it("fail the request, and not the process, when they reject", async () => {
    const rejecting = () => Promise.reject(new Error("broken"));
    const use = [(req, _res, next) => (req.url === "/use" ? rejecting() : next())];
    const app = await withRoute(posts, { use, aliases: { fn: rejecting, list: [rejecting, "posts.list"] } });
    for (const path of ["use", "fn", "list"]) expect((await app.get(`/api/${path}`)).status).toBe(500);
  });
});

describe("the call and its answer", () => {
  it("uses callOptions", async () => {
    const slow = answering((ctx) => (ctx.params.hang ? new Promise(() => {}) : ctx.meta.plan));
    const app = await withRoute(slow, {
      callOptions: { timeout: 200, fallbackResponse: "later", meta: { plan: "free" } },
    });
    expect((await app.get("/api/echo/echo")).body).toBe("free");
    expect((await app.get("/api/echo/echo?hang=1")).body).toBe("later");
  });

  it("gives each request its own copy of rootCallOptions.meta", async () => {
    const visit = answering((ctx) => ctx.meta.seen.push(ctx.params.by) && ctx.meta.seen);
    const app = await startGateway(visit, { settings: { rootCallOptions: { meta: { seen: [] } } } });
    expect([(await app.get("/api/echo?by=a")).body, (await app.get("/api/echo?by=b")).body]).toEqual([["a"], ["b"]]);
  });

  it("works on a broker that clones params", async () => {
    const app = await startGateway(echoService(), { broker: { contextParamsCloning: true } });
    expect(await app.post("/api/echo", { a: 1 })).toEqual({ status: 200, body: { a: 1 } });
  });

  it("follows the $statusCode family", async () => {
    const meta = {
      $statusCode: 302,
      $statusMessage: "Go",
      $location: "/there",
      $responseType: "text/csv",
      $responseHeaders: { "X-A": "1" },
    };
    const app = await startGateway(answering((ctx) => Object.assign(ctx.meta, meta) && "a,b"));
    const response = await fetch(`${app.url}/api/echo`, { redirect: "manual" });
    expect([response.status, response.statusText, await response.text()]).toEqual([302, "Go", "a,b"]);
    expect(Object.fromEntries(response.headers)).toMatchObject({
      location: "/there",
      "content-type": "text/csv",
      "x-a": "1",
    });
  });

  it("sends a stream, and lets go of it on HEAD", async () => {
    let stream;
    const handler = () => (stream = Readable.from(["a", "b"]));
    const app = await startGateway(echoService(undefined, { handler, responseType: "text/plain" }));
    const answer = await app.get("/api/echo");
    expect([answer.body, answer.headers.get("content-type")]).toEqual(["ab", "text/plain"]);
    await app.request("HEAD", "/api/echo");
    expect(stream.destroyed).toBe(true);
  });

  it("answers 304 to a known ETag", async () => {
    const app = await startGateway(echoService(), { settings: { etag: true } });
    const headers = { "if-none-match": (await app.get("/api/echo")).headers.get("etag"), "cache-control": "max-age=0" };
    expect((await app.get("/api/echo", { headers })).status).toBe(304);
    expect((await app.get("/api/echo?a=1", { headers })).status).toBe(200);
  });

  it("serves static assets where no route answers", async () => {
    const folder = mkdtempSync(join(tmpdir(), "assets-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    writeFileSync(join(folder, "index.html"), "<h1>Hi</h1>");
    const app = await startGateway(echoService(), { settings: { assets: { folder } } });
    expect(await app.get("/")).toEqual({ status: 200, body: "<h1>Hi</h1>" });
    expect([(await app.get("/api/echo")).status, (await app.get("/none.html")).status]).toEqual([200, 404]);
  });

  it("retries the action, not the request, and lets no failing action break the others", async () => {
    let calls = 0;
    const flaky = answering((ctx) =>
      ctx.params.fail ? Promise.reject(new Errors.MoleculerRetryableError(`Try ${++calls}`)) : 1,
    );
    const retryPolicy = { enabled: true, retries: 2, delay: 1 };
    const circuitBreaker = { enabled: true, minRequestCount: 4 };
    const app = await withRoute([flaky, posts], {}, {}, { broker: { retryPolicy, circuitBreaker } });
    expect((await app.post("/api/echo/echo", { fail: true })).status).toBe(500);
    expect(calls).toBe(3);
    for (let round = 0; round < 5; round++) await app.post("/api/echo/echo", { fail: true });
    expect((await app.get("/api/posts/list")).status).toBe(200);
  });
});

describe("CORS", () => {
  const from = (origin, headers) => ({ headers: { origin, ...headers } });
  const APP = "https://app.example.com";

  it.each([
    [APP, APP, 200],
    [APP, "https://app.example.co", 403],
    [[`${APP}/`], APP, 200],
    [`https://a.example.com, ${APP}`, APP, 200],
    ["https://*.example.com", APP, 200],
    ["https://*.example.com", "https://app-example.com", 403],
    [/\.example\.com$/, APP, 200],
    [(origin) => origin === APP, APP, 200],
    [async () => false, APP, 403],
  ])("allowing %s answers %s with %i", async (origin, sent, status) => {
    const app = await startGateway(echoService(), { settings: { cors: { origin } } });
    const answer = await app.get("/api/echo", from(sent));
    expect([answer.status, answer.headers.get("access-control-allow-origin")]).toEqual([
      status,
      status === 200 ? sent : null,
    ]);
  });

  it("lets an allowed origin read why its request was refused", async () => {
    const settings = { cors: { origin: APP } };
    const app = await startGateway(echoService(), { settings, gateway: { limits: { body: 10 } } });
    const init = from(APP, { "content-type": "application/json" });
    const answers = [
      await app.post("/api/echo", "{", init),
      await app.post("/api/echo", "1".repeat(11), init),
      await app.get("/api/echo?a=%E9", init),
      await app.get("/none", init),
    ];
    expect(answers.map(({ status }) => status)).toEqual([400, 413, 400, 404]);
    expect(answers.map(({ headers }) => headers.get("access-control-allow-origin"))).toEqual([APP, APP, APP, APP]);
  });

  it.each([
    [{ origin: APP }, APP],
    [undefined, null],
  ])("with cors %j, answers a preflight without running the action", async (cors, allowed) => {
    let calls = 0;
    const service = echoService(undefined, { rest: "DELETE /", handler: () => calls++ });
    const app = await withRoute(service, { autoAliases: true, cors });
    const answer = await app.request("OPTIONS", "/api/echo", from(APP, { "access-control-request-method": "DELETE" }));
    expect([answer.status, answer.headers.get("access-control-allow-origin"), calls]).toEqual([204, allowed, 0]);
  });
});
