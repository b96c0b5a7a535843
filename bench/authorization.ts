import { startNats } from "../test/support/servers.ts";
import { asRate, measureRows, report } from "./support/compare.ts";
import { startNode, stopNodes } from "./support/processes.ts";

const nats = await startNats();

async function connect(services) {
  await startNode("authorization", "members", nats.url, services);
  const { ask } = await startNode("authorization", "todos", nats.url, services);
  return {
    membrane: () => ask({ action: "todos.update-preflight" }),
    "a plain remote call": () => ask({ action: "members.canEdit" }),
  };
}

const rows = { "4 services": await connect(4), "100 services": await connect(100) };
report("A decision across NATS", await measureRows(rows, { rounds: 11, warmUp: 3 }).finally(stopNodes), asRate);
await nats.close();
