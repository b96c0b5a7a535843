import { ServiceBroker } from "moleculer";
import { GatewayMixin, McpServerMixin, RequestLogMiddleware, ValidationMiddleware } from "../../index.ts";
import { steer } from "../support/processes.ts";
import { guardedServices, listen, SECRET } from "../support/services.ts";

const ANSWERS = { forbidden: () => false, unanswered: () => new Promise(() => {}) };
const services = guardedServices(10, (ctx) => (ANSWERS[ctx.meta.user.id] ?? (() => true))(), { timeout: 50 });

const broker = new ServiceBroker({
  logger: false,
  metrics: { enabled: true, collectProcessMetrics: false },
  middlewares: [ValidationMiddleware(), RequestLogMiddleware()],
});
const gateway = GatewayMixin({ auth: { secret: SECRET }, rateLimit: { limit: 1e9, window: 60_000 } });
const { server } = await listen(broker, services, [gateway, McpServerMixin()]);

steer({ port: server.address().port }, () => {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
});
