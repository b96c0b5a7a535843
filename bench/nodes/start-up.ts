import { ServiceBroker } from "moleculer";
import ApiGateway from "moleculer-web";
import { GatewayMixin, McpServerMixin, OpenApiMixin, ValidationMiddleware } from "../../index.ts";
import { steer } from "../support/processes.ts";
import { order } from "../support/schemas.ts";
import { listen, userServices } from "../support/services.ts";

let made = 0;
// No two schemas are alike, so nothing gains from V8's cache of compiled source.
const services = userServices(1000, () => ({ params: { ...order.fastest(), [`field${made++}`]: "string|optional" } }));
const ours = process.argv[2] === "membrane";

const start = performance.now();
const broker = new ServiceBroker({ logger: false, middlewares: ours ? [ValidationMiddleware()] : [] });
const mixins = ours ? [GatewayMixin(), McpServerMixin(), OpenApiMixin()] : [ApiGateway];
await listen(broker, services, mixins, { routes: [{ path: "/api", autoAliases: true }] });
steer({ nanoseconds: (performance.now() - start) * 1e6 });
