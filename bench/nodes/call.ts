import { ServiceBroker } from "moleculer";
import { ValidationMiddleware } from "../../index.ts";
import { timeAsync } from "../support/compare.ts";
import { orders } from "../support/inputs.ts";
import { steer } from "../support/processes.ts";
import { order } from "../support/schemas.ts";

const handler = (ctx) => ctx.params.id;

const SET_UPS = {
  membrane: [{ middlewares: [ValidationMiddleware()] }, { params: order.fastest(), handler }],
  stock: [{}, { params: order.fastest(), handler }],
  "check by hand": [{}, { handler: (ctx) => order.byHand(ctx.params) && ctx.params.id }],
};

const [options, place] = SET_UPS[process.argv[2]];
const broker = new ServiceBroker({ logger: false, ...options });
broker.createService({ name: "orders", actions: { place } });
await broker.start();

const inputs = orders(200, 20);
async function call(index) {
  const input = inputs[index % inputs.length];
  if ((await broker.call("orders.place", input)) !== input.id) throw new Error("Wrong answer");
}
steer({}, () => timeAsync(call, { duration: 150 }));
