import { measure, report } from "./support/compare.ts";
import { startNode, stopNodes } from "./support/processes.ts";

// A process each, or Moleculer's own code would be compiled for all three at once.
const contenders = {};
for (const name of ["membrane", "stock", "check by hand"]) contenders[name] = (await startNode("call", name)).ask;
report("broker.call", { "order of 20 lines": await measure(contenders, { rounds: 15 }) });
stopNodes();
