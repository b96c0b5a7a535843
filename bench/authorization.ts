import { startNats } from "../test/support/servers.ts";
import { asRate, measure, report } from "./support/compare.ts";
import { startNode, stopNodes } from "./support/processes.ts";

const nats = await startNats();

async function compare(services) {
  await startNode("authorization", "members", nats.url, services);
  const { ask } = await startNode("authorization", "todos", nats.url, services);
  const contenders = {
    membrane: () => ask({ action: "todos.update-preflight" }),
    "a plain remote call": () => ask({ action: "members.canEdit" }),
  };
  return measure(contenders, { rounds: 11, warmUp: 3 }).finally(stopNodes);
}

report("A decision across NATS", { "4 services": await compare(4), "100 services": await compare(100) }, asRate);
await nats.close();
