import { Errors } from "moleculer";
import ApiGateway from "moleculer-web";
import { describe, expect, it } from "vitest";
import { GatewayMixin } from "../../mixins/gateway/index.ts";
import { PreflightMixin } from "../../mixins/preflight/index.ts";
import { createBroker } from "../support/brokers.ts";
import { SECRET, startGateway, token } from "../support/gateway.ts";
import { streamOf } from "../support/versions.ts";

const auth = { secret: SECRET };
const doc = (action) => ({
  name: "docs",
  mixins: action.preflight ? [PreflightMixin()] : [],
  actions: { read: { rest: "GET /", handler: () => "text", ...action } },
});

/** The status for no token, a token, and a token with both scopes. */
async function statuses(app) {
  const callers = [undefined, token({ scope: "read" }), token({ scope: "read write" })];
  return Promise.all(callers.map(async (bearer) => (await app.get("/api/docs", { token: bearer })).status));
}

describe("access", () => {
  it.each([
    [{ access: "public" }, {}, [200, 200, 200]],
    [{ rest: { method: "GET", path: "/", authorization: false } }, {}, [200, 200, 200]],
    [{ access: "authenticated" }, {}, [401, 200, 200]],
    [{ access: { scopes: ["read", "write"] } }, {}, [401, 403, 200]],
    [{ preflight: () => true }, { defaultAccess: "public" }, [401, 200, 200]],
    [{ preflight: () => true, access: "public" }, {}, [200, 200, 200]],
    [{ preflight: () => false, access: "public" }, {}, [403, 403, 403]],
    [{ preflight: () => true, access: { scopes: ["write"] } }, {}, [401, 403, 200]],
    [{}, {}, [401, 403, 403]],
    [{}, { defaultAccess: "authenticated" }, [401, 200, 200]],
    [{}, { auth: undefined }, [200, 200, 200]],
    [{ access: "authenticated" }, { auth: undefined }, [401, 401, 401]],
  ])("%o with gateway options %j gives %j", async (action, options, expected) => {
    expect(await statuses(await startGateway(doc(action), { gateway: { auth, ...options } }))).toEqual(expected);
  });

  it("logs, once, what to add to an action that declares nothing", async () => {
    const app = await startGateway(doc({}), { gateway: { auth } });
    await statuses(app);
    expect(app.broker.logs.filter(({ text }) => /^docs\.read is refused.*Add access/.test(text))).toHaveLength(1);
  });

  it("is checked before the params, so a refused caller learns nothing of them", async () => {
    const app = await startGateway(doc({ access: { scopes: ["write"] }, params: { id: "number" } }), {
      gateway: { auth },
    });
    expect(await statuses(app)).toEqual([401, 403, 422]);
  });

  it("comes after moleculer-web's authenticate and authorize, with the preflight", async () => {
    const methods = {
      authenticate: (_ctx, _route, req) => (req.headers["x-user"] ? { id: req.headers["x-user"] } : null),
      authorize(ctx) {
        if (ctx.meta.user?.id === "banned") throw new Errors.MoleculerClientError("Banned", 451, "BANNED");
      },
    };
    const settings = { routes: [{ path: "/api", autoAliases: true, authentication: true, authorization: true }] };
    const service = doc({ access: "authenticated", preflight: (ctx) => ctx.meta.user.id !== "guest" });
    const app = await startGateway(service, { settings, methods });
    const status = async (user) => (await app.get("/api/docs", { headers: { "x-user": user } })).status;
    expect(await Promise.all(["", "banned", "guest", "owner"].map(status))).toEqual([401, 451, 403, 200]);
  });
});

describe("every way of reaching an action", () => {
  function upload() {
    const form = new FormData();
    form.append("file", new Blob(["text"]), "a.txt");
    return form;
  }
  const pass = (_req, _res, next) => next();
  const ways = [
    ["an alias", { aliases: { "POST /x": "docs.create" } }, "/x"],
    ["REST shorthand", { aliases: { "REST /x": "docs" } }, "/x"],
    ['mappingPolicy "all"', { mappingPolicy: "all" }, "/docs/create"],
    ["an alias with middlewares", { aliases: { "POST /x": [pass, "docs.create"] } }, "/x"],
    ["an upload", { aliases: { "POST /x": "multipart:docs.create" } }, "/x", upload],
    ["a stream", { aliases: { "POST /x": "stream:docs.create" } }, "/x", () => "text"],
  ];
  const rules = [{ access: { scopes: ["write"] } }, { preflight: (ctx) => ctx.meta.user.scopes.includes("write") }];

  it.each(ways)("%s meets access and the preflight", async (_way, route, path, body = () => ({})) => {
    for (const rule of rules) {
      let runs = 0;
      const handler = async (ctx) => (await streamOf(ctx)?.toArray(), ++runs);
      const docs = { name: "docs", mixins: [PreflightMixin()], actions: { create: { ...rule, handler } } };
      const app = await startGateway(docs, {
        gateway: { auth },
        settings: { routes: [Object.assign({ path: "/" }, route)] },
      });
      const status = async (bearer) => (await app.post(path, body(), { token: bearer })).status;
      expect([await status(), await status(token()), runs]).toEqual([401, 403, 0]);
      expect([await status(token({ scope: "write" })), runs]).toEqual([200, 1]);
    }
  });

  it("does not include a callAction of the user's own, or of a leftover ApiGateway", async () => {
    await expect(startGateway([], { methods: { callAction() {} } })).rejects.toThrow(
      "api: the method callAction would bypass",
    );
    expect(() => createBroker([{ name: "api", mixins: [ApiGateway, GatewayMixin()] }])).toThrow(
      "ApiGateway from the mixins",
    );
  });

  it("does not include the preflight action", async () => {
    const route = { path: "/", mappingPolicy: "all", aliases: { "GET /ask": "docs.read-preflight" } };
    const app = await startGateway(doc({ preflight: () => true }), { settings: { routes: [route] } });
    expect([(await app.get("/docs/read-preflight")).status, (await app.get("/ask")).status]).toEqual([404, 404]);
  });
});
