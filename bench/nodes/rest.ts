import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import Fastify from "fastify";
import { ServiceBroker } from "moleculer";
import ApiGateway from "moleculer-web";
import { GatewayMixin, PreflightMixin, ValidationMiddleware } from "../../index.ts";
import { steer } from "../support/processes.ts";
import { user } from "../support/schemas.ts";
import {
  CLAIMS,
  guardedServices,
  listen,
  listService,
  listUsers,
  pick,
  SECRET,
  saveUser,
  userServices,
} from "../support/services.ts";

// `url` is that of a key server or of NATS, for those that need one.
const [name, count, url] = [process.argv[2], Number(process.argv[3]), process.argv[4]];
const settings = { routes: [{ path: "/api", autoAliases: true, mappingPolicy: "restrict" }] };

const createBroker = (options) =>
  new ServiceBroker({ logger: false, middlewares: [ValidationMiddleware()], ...options });

async function membrane(services, options, broker = createBroker()) {
  return (await listen(broker, services, [GatewayMixin(options)], settings)).server;
}

async function fastify(addRoutes) {
  const app = Fastify();
  addRoutes(app);
  await app.listen({ host: "127.0.0.1", port: 0 });
  return app.server;
}

const SERVERS = {
  membrane: () => membrane(userServices(count)),
  "membrane, a list": () => membrane([listService()]),
  "with an HS256 token": () =>
    membrane(userServices(count), { auth: { secret: SECRET }, defaultAccess: "authenticated" }),
  "with an RS256 token": () =>
    membrane(userServices(count), {
      auth: { jwksUrl: url, issuer: CLAIMS.iss, audience: CLAIMS.aud },
      defaultAccess: "authenticated",
    }),

  /** Serves what `worker` has. */
  async gateway() {
    const broker = createBroker({ transporter: url });
    const server = await membrane([], { auth: { secret: SECRET }, defaultAccess: "authenticated" }, broker);
    await broker.waitForServices(["s0", "guarded"]);
    return server;
  },

  /** The same actions twice: `s0`, and `guarded` behind a preflight that answers by itself. */
  async worker() {
    const broker = createBroker({ transporter: url });
    const [guarded] = userServices(10, () => ({ preflight: (ctx) => ctx.meta.user.id === `u${ctx.params.id}` }));
    broker.createService({ ...guarded, name: "guarded", mixins: [PreflightMixin()] });
    broker.createService(userServices(10)[0]);
    await broker.start();
  },

  "with a token and an authorizer": () =>
    membrane(
      guardedServices(count, () => true),
      { auth: { secret: SECRET } },
    ),

  async "moleculer-web"() {
    const api = await listen(new ServiceBroker({ logger: false }), userServices(count), [ApiGateway], settings);
    while (api.aliases.length < count) await sleep(50);
    return api.server;
  },

  Fastify: () =>
    fastify((app) => {
      for (let index = 0; index < count; index++) {
        const path = `/api/${pick(index, count).join("/")}/:team`;
        app.post(path, { schema: { body: user.json } }, async ({ body }) => saveUser(body));
      }
    }),

  "Fastify, a list": () =>
    fastify((app) => {
      const object = (properties) => ({ type: "object", properties, required: Object.keys(properties) });
      const page = { type: "integer", minimum: 0 };
      const querystring = object({ page, limit: { type: "integer", maximum: 100 }, sort: { enum: ["name", "age"] } });
      const response = { 200: object({ page, rows: { type: "array", items: user.json } }) };
      app.get("/api/users", { schema: { querystring, response } }, async ({ query }) => listUsers(query));
    }),

  async "node:http"() {
    const server = createServer((req, res) => {
      let text = "";
      req.setEncoding("utf8").on("data", (chunk) => (text += chunk));
      req.on("end", () => {
        const body = JSON.parse(text);
        res.statusCode = user.byHand(body) ? 200 : 422;
        res.setHeader("content-type", "application/json").end(JSON.stringify(saveUser(body)));
      });
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    return server;
  },
};

steer({ port: (await SERVERS[name]())?.address().port });
