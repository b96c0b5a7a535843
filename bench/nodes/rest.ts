import { once } from "node:events";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import Fastify from "fastify";
import { ServiceBroker } from "moleculer";
import ApiGateway from "moleculer-web";
import { GatewayMixin, ValidationMiddleware } from "../../index.ts";
import { steer } from "../support/processes.ts";
import { user } from "../support/schemas.ts";
import { guardedServices, listen, pick, SECRET, saveUser, userServices } from "../support/services.ts";

const [name, count] = [process.argv[2], Number(process.argv[3])];
const settings = { routes: [{ path: "/api", autoAliases: true, mappingPolicy: "restrict" }] };

async function membrane(services, options) {
  const broker = new ServiceBroker({ logger: false, middlewares: [ValidationMiddleware()] });
  return (await listen(broker, services, [GatewayMixin(options)], settings)).server;
}

const SERVERS = {
  membrane: () => membrane(userServices(count)),
  "with a JWT": () => membrane(userServices(count), { auth: { secret: SECRET }, defaultAccess: "authenticated" }),
  "with a JWT and a preflight": () =>
    membrane(
      guardedServices(count, () => true),
      { auth: { secret: SECRET } },
    ),

  async "moleculer-web"() {
    const api = await listen(new ServiceBroker({ logger: false }), userServices(count), [ApiGateway], settings);
    while (api.aliases.length < count) await sleep(50);
    return api.server;
  },

  async Fastify() {
    const app = Fastify();
    for (let index = 0; index < count; index++) {
      app.post(`/api/${pick(index, count).join("/")}/:team`, { schema: { body: user.json } }, async ({ body }) =>
        saveUser(body),
      );
    }
    await app.listen({ host: "127.0.0.1", port: 0 });
    return app.server;
  },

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

steer({ port: (await SERVERS[name]()).address().port });
