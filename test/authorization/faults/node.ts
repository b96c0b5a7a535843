// One node of the fault matrix, in a process of its own: `node.ts <role> <transporter>`. It is steered over IPC.
import { ServiceBroker } from "moleculer";
import { ValidationMiddleware } from "../../../middlewares/validation/index.ts";
import { askingService, authorizer, never } from "../../support/preflight.ts";

const [role, transporter] = process.argv.slice(2);
let fault;

function todos() {
  const service = askingService({ timeout: 400, require: ["members", "mailer"] });
  service.actions.update.handler = (ctx) => process.send({ ran: ctx.meta.user.id });
  return service;
}

/** `billing` and `mailer` each forbid one caller. Only `mailer` is named in `require`. */
function answer(ctx) {
  if (fault === "slow") return never();
  if (fault === "throws") throw new Error("no database");
  return ctx.meta.user.id !== `forbidden-by-${role}`;
}

const broker = new ServiceBroker({
  nodeID: `${role}-${process.pid}`,
  transporter: { type: "NATS", options: { url: transporter, reconnectTimeWait: 100 } },
  logger: false,
  heartbeatInterval: 0.5,
  heartbeatTimeout: 3,
  middlewares: [ValidationMiddleware()],
});
broker.createService(role === "todos" ? todos() : authorizer(role, answer));
process.on("message", (message) => (fault = message.fault));
process.on("disconnect", () => process.exit());
await broker.start();
process.send({ started: true });
