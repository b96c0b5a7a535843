import { asRate, measure, report } from "./support/compare.ts";
import { load } from "./support/http-load.ts";
import { users } from "./support/inputs.ts";
import { startNode, stopNodes } from "./support/processes.ts";
import { toolCall } from "./support/requests.ts";

async function compare(tools) {
  const requests = users(1000).map((user, index) => toolCall(user, index, tools));
  const contenders = {};
  for (const name of ["membrane", "the SDK's handler"]) {
    const { port } = await startNode("mcp", name, tools);
    contenders[name] = () => load(port, requests, { duration: 800 });
  }
  return measure(contenders, { rounds: 7, warmUp: 4 }).finally(stopNodes);
}

report("MCP tool call", { "10 tools": await compare(10), "1,000 tools": await compare(1000) }, asRate);
