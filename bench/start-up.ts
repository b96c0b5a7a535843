import { measure, report } from "./support/compare.ts";
import { startNode, stopNodes } from "./support/processes.ts";

const startUp = (name) => async () => (await startNode("start-up", name).finally(stopNodes)).nanoseconds;

const results = await measure({ membrane: startUp("membrane"), stock: startUp("stock") }, { rounds: 5, warmUp: 0 });
report("From new ServiceBroker to started", { "1,000 actions": results });
