import mapKeys from "lodash/mapKeys.js";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { extendGateway } from "../../mixins/gateway/protocol.ts";
import { startBroker } from "../support/brokers.ts";
import { echoService, SECRET, startGateway, token } from "../support/gateway.ts";
import { spelt } from "../support/versions.ts";

const named = (ctx) => ctx.action.rawName;
const serviceOf = (name, rests, settings) => ({
  name,
  settings,
  actions: Object.fromEntries(Object.entries(rests).map(([action, rest]) => [action, { rest, handler: named }])),
});
const says = (text) => (_req, res) => res.end(text);
const cluster = { transporter: "Fake" };

describe("finding a route", () => {
  const rests = {
    optional: spelt("GET :p/:q/:r{/:s}"),
    literal: "GET fixed/:x/:y",
    wildcard: spelt("GET files/*path"),
    any: "/users/:id",
    param: "GET /users/:id",
    mixed: "GET /users/:id.json",
    me: "GET /users/me",
  };

  it("prefers the literal, from left to right", async () => {
    const app = await startGateway(serviceOf("s", rests, { rest: "/" }));
    const paths = ["fixed/1/2", "other/1/2", "fixed/1/2/3", "files/a/b", "users/1", "users/1.json", "Users/ME"];
    const answers = await Promise.all(paths.map((path) => app.get(`/api/${path}`)));
    expect(answers.map(({ body }) => body)).toEqual([
      "literal",
      "optional",
      "optional",
      "wildcard",
      "param",
      "mixed",
      "me",
    ]);
    expect((await app.post("/api/users/me")).body).toBe("any");
  });

  it("keeps the written order with optimizeOrder: false", async () => {
    const routes = [{ path: "/", aliases: { "GET /:any": says("first"), "GET /a": says("second") } }];
    expect((await (await startGateway([], { settings: { routes, optimizeOrder: false } })).get("/a")).body).toBe(
      "first",
    );
  });

  it("tries one pattern, however many there are", async () => {
    const many = Object.fromEntries(
      [...Array(1000).keys()].map((index) => [`a${index}`, spelt(`GET /r${index}{/:id}`)]),
    );
    const app = await startGateway(serviceOf("s", many));
    await app.get("/api/s/r0");
    const tried = new Set();
    for (const alias of app.service.aliases) {
      alias.re.exec = (path) => tried.add(alias.action) && RegExp.prototype.exec.call(alias.re, path);
    }
    expect((await app.get("/api/s/r999/1")).body).toBe("a999");
    expect([...tried]).toEqual(["s.a999"]);
  });

  it.each([undefined, "all"])(
    "answers another method with 405, and HEAD like GET (mapping policy %s)",
    async (mappingPolicy) => {
      const routes = [{ path: "/", autoAliases: true, mappingPolicy }];
      const app = await startGateway(serviceOf("s", { get: "GET /:id", put: "PUT /:id" }), { settings: { routes } });
      const refused = await app.post("/s/1");
      expect([refused.status, refused.headers.get("allow")]).toEqual([405, "GET, HEAD, PUT"]);
      expect(await app.request("HEAD", "/s/1")).toEqual({ status: 200, body: "" });
      expect((await app.request("OPTIONS", "/s/1")).status).toBe(204);
    },
  );

  it("serves unnamed routes that share a path, each by its own rules", async () => {
    const refuse = () => Promise.reject(Object.assign(new Error("No"), { code: 403 }));
    const routes = [
      { path: "/api", aliases: { "GET /a": says("a") } },
      { path: "/api", aliases: { "GET /b": says("b") } },
      { path: "/api", whitelist: ["s.open"] },
      { path: "/api", whitelist: ["s.shut"], onBeforeCall: refuse },
    ];
    const app = await startGateway(serviceOf("s", { open: null, shut: null }), { settings: { routes } });
    const answers = await Promise.all(
      ["/api/a", "/api/b", "/api/s/open", "/api/s/shut", "/apis/open"].map((path) => app.get(path)),
    );
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 403, 404]);
  });

  it("does not let a wider route serve what lies under a narrower one", async () => {
    const routes = [{ path: "/" }, { path: "/admin", mappingPolicy: "restrict" }];
    const app = await startGateway([serviceOf("admin", { wipe: null }), serviceOf("admins", { list: null })], {
      settings: { routes },
    });
    expect((await app.get("/admin.wipe")).status).toBe(404);
    expect([(await app.get("/admin/wipe")).status, (await app.get("/admins/list")).status]).toEqual([404, 200]);
  });

  it.each([
    [{}, 404, 404],
    [{ whitelist: ["**"], autoAliases: true, mappingPolicy: "all" }, 404, 404],
    [{ whitelist: [/.*/] }, 404, 404],
    [{ whitelist: ["$node.*"] }, 200, 404],
    [{ whitelist: [/^\$node\./, "api.listAliases"] }, 200, 200],
    [{ aliases: { "GET ~node/services": "$node.services" } }, 200, 404],
  ])("serves $node and the gateway's own actions only if named: %o", async (route, ...statuses) => {
    const app = await startGateway([], { settings: { routes: [{ path: "/", ...route }] } });
    expect([(await app.get("/~node/services")).status, (await app.get("/api/listAliases")).status]).toEqual(statuses);
    expect([(await app.get("/api/list-aliases")).status, (await app.get("/api/addRoute")).status]).toEqual([404, 404]);
  });
});

describe("following services", () => {
  it("serves one from the moment that it has started until it is destroyed", async () => {
    const app = await startGateway();
    const service = app.broker.createService(echoService());
    await app.broker.waitForServices("echo", 5000, 1);
    expect((await app.get("/api/echo")).status).toBe(200);
    await app.broker.destroyService(service);
    expect((await app.get("/api/echo")).status).toBe(404);
  });

  it("serves a new route by the node that has it, and converts text for a node without this package", async () => {
    const serviceWith = (name, rest) =>
      echoService({ n: "number" }, { rest, handler: (ctx) => `${name} ${typeof ctx.params.n}` });
    const app = await startGateway([], { broker: cluster });
    const old = await startBroker([serviceWith("old", "GET /a/:n")], { ...cluster, middlewares: [] });
    await startBroker([serviceWith("new", ["GET /a/:n", "GET /b/:n"])], cluster);
    const servers = async (path) => {
      const answers = await Promise.all([1, 2, 3, 4].map(() => app.get(`/api/echo/${path}/1`)));
      return [...new Set(answers.map(({ body }) => String(body)))].sort();
    };
    await expect.poll(() => servers("a")).toEqual(["new number", "old number"]);
    expect(await servers("b")).toEqual(["new number"]);
    await old.stop();
    await expect.poll(() => servers("a")).toEqual(["new number"]);
  });

  it("answers 503 for a service whose node is lost, and 404 for one that has withdrawn", async () => {
    const app = await startGateway([], { broker: cluster });
    const answer = async () => (await app.get("/api/echo")).status;
    const worker = await startBroker([echoService()], cluster);
    await expect.poll(answer).toBe(200);
    // What the gateway's broker does when the heartbeats stop.
    app.broker.registry.nodes.disconnected(worker.nodeID, true);
    expect(await app.get("/api/echo")).toMatchObject({ status: 503, body: { type: "SERVICE_NOT_AVAILABLE" } });
    await worker.registry.discoverer.sendHeartbeat();
    await expect.poll(answer).toBe(200);
    await worker.destroyService("echo");
    await expect.poll(answer).toBe(404);
  });

  it("answers 503 for a minute after the last replica has stopped, as for a deploy", async () => {
    const app = await startGateway([], { broker: cluster });
    const answer = async () => (await app.get("/api/echo")).status;
    const worker = await startBroker([echoService()], cluster);
    await expect.poll(answer).toBe(200);
    vi.useFakeTimers({ toFake: ["setTimeout"], shouldAdvanceTime: true });
    onTestFinished(() => vi.useRealTimers());
    await worker.stop();
    expect(await answer()).toBe(503);
    vi.advanceTimersByTime(60_000);
    vi.useRealTimers();
    expect(await answer()).toBe(404);
  });

  it("skips a route that cannot be served, and logs it once", async () => {
    const app = await startGateway([], { broker: cluster });
    const rests = {
      bad: "GET /x/:id([)",
      odd: { method: 5 },
      sly: { path: "/sly", route: {}, match: 1, handler: 1 },
      good: "GET /good",
    };
    await startBroker([serviceOf("s", rests)], { ...cluster, middlewares: [] });
    await expect.poll(() => app.get("/api/s/good")).toEqual({ status: 200, body: "good" });
    await startBroker([echoService()], cluster);
    await expect.poll(async () => (await app.get("/api/echo")).status).toBe(200);
    expect((await app.get("/api/s/sly")).body).toBe("sly");
    expect(
      app.broker.logs.filter(({ level }) => level === "error").map(({ text }) => text.split(" is skipped")[0]),
    ).toEqual(['The route "GET /x/:id([)" of s.bad', 'The route {"method":5} of s.odd']);
  });

  it("lists the routes that lead to an action, anew after a change", async () => {
    let gateway;
    const aliases = {
      "POST /up": "multipart:s.a",
      "GET /fn": says(""),
      "GET /gone": "no.such",
      "GET /s/:other": "s.b",
    };
    const routes = [
      { path: "/api", autoAliases: true, aliases },
      { path: "/rpc", whitelist: ["s.b"], mergeParams: false },
    ];
    const mixins = [extendGateway("Test", (attached) => void (gateway = attached))];
    const app = await startGateway(serviceOf("s", { a: "GET /:id", b: "PUT /" }), { settings: { routes }, mixins });
    const listed = gateway.routes();
    expect(
      listed.map(({ method, path, action, kind, mergeParams }) => [method, path, action, kind, mergeParams]),
    ).toEqual([
      ["POST", "/api/up", "s.a", "multipart", true],
      ["GET", "/api/s/:other", "s.b", "json", true],
      ["PUT", "/api/s", "s.b", "json", true],
      ["*", "/rpc/s/b", "s.b", "json", false],
    ]);
    expect(gateway.routes()).toBe(listed);
    app.service.removeRoute("/rpc");
    expect(gateway.routes()).toHaveLength(3);
  });
});

describe("the route of another protocol", () => {
  const protocol = extendGateway("Test", (gateway) => {
    const onError = (req, res, error) => res.end(`worded ${gateway.publicError(error, req.$ctx).code}`);
    const aliases = { "POST /": (req, res) => res.end(`${req.$ctx.meta.user?.id} ${req.body.a}`) };
    gateway.addRoute({ path: "/rpc", aliases, onError });
    gateway.addRoute({ path: "/page", anonymous: true, aliases: { "GET /": says("page") } });
  });
  const gateway = { auth: { secret: SECRET }, defaultAccess: "public" };

  it("is reached past a catch-all, and takes no path but its own", async () => {
    const routes = [{ path: "/", aliases: { [spelt("POST /*all")]: says("all") }, mappingPolicy: "all" }];
    const app = await startGateway(serviceOf("page", { list: null }), {
      gateway,
      mixins: [protocol],
      settings: { routes, optimizeOrder: false },
    });
    expect((await app.post("/rpc", { a: 1 }, { token: token() })).body).toBe("user-1 1");
    expect((await app.get("/page/list")).body).toBe("list");
  });

  it("words the errors that come before its handler, and leaves the default route in place", async () => {
    const app = await startGateway(echoService(), { gateway, mixins: [protocol] });
    expect((await app.post("/rpc", {}, { token: "bad" })).body).toBe("worded 401");
    expect((await app.post("/rpc", "{", { headers: { "content-type": "application/json" } })).body).toBe("worded 400");
    expect((await app.get("/rpc")).body).toBe("worded 405");
    expect((await app.get("/page", { token: "bad" })).body).toBe("page");
    expect((await app.get("/api/echo")).status).toBe(200);
  });

  it("runs the service's authenticate method", async () => {
    const app = await startGateway([], { mixins: [protocol], methods: { authenticate: () => ({ id: "by-key" }) } });
    expect((await app.post("/rpc", { a: 1 })).body).toBe("by-key 1");
  });
});

it("serves the route of a node that announces its actions under their short names", async () => {
  const byShortName = (service) => ({ ...service, actions: mapKeys(service.actions, "rawName") });
  const transitPublish = (next) => (packet) => {
    if (packet.type === "INFO") packet.payload.services = packet.payload.services.map(byShortName);
    return next(packet);
  };
  const app = await startGateway([], { broker: cluster });
  await startBroker([serviceOf("s", { list: "GET /" })], { ...cluster, middlewares: [{ transitPublish }] });
  await app.broker.waitForServices("s", 5000, 10);
  expect(await app.get("/api/s")).toEqual({ status: 200, body: "list" });
});
