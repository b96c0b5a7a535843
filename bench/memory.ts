import { printTable } from "./support/compare.ts";
import { load } from "./support/http-load.ts";
import { users } from "./support/inputs.ts";
import { startNode, stopNodes } from "./support/processes.ts";
import { bearer, restCall, toolCall } from "./support/requests.ts";

/** Of each 100 requests: 1 time-out, 20 other refusals, and 10 tool calls, of which 2 are refused. */
async function mixed(user, index) {
  const rest = (input, expected) => restCall(input, index, 10, expected);
  const headers = await bearer(`u${user.id}`);
  const kind = (index * 37) % 100;
  if (kind < 1)
    return rest(user, { headers: await bearer("unanswered"), status: 503, holds: "AUTHORIZATION_UNAVAILABLE" });
  if (kind < 6)
    return rest(user, { headers: { authorization: `Bearer ${user.name}` }, status: 401, holds: "INVALID_TOKEN" });
  if (kind < 11) return rest(user, { headers: await bearer("forbidden"), status: 403, holds: "FORBIDDEN" });
  if (kind < 21) return rest({ ...user, age: -1 }, { headers, status: 422, holds: "numberMin" });
  if (kind < 23) return toolCall({ ...user, age: -1 }, index, 10, { headers, holds: '"isError":true' });
  return kind < 31 ? toolCall(user, index, 10, { headers }) : rest(user, { headers });
}

const requests = await Promise.all(users(2000).map(mixed));
const { port, ask } = await startNode("memory");
const heapAfter = async (count) => (await load(port, requests, { count }), (await ask()) / 2 ** 20);

const warm = await heapAfter(50_000);
const end = await heapAfter(1_000_000);
stopNodes();
const cells = [warm, end, end - warm].map((megabytes) => `${megabytes.toFixed(1)} MB`);
printTable(["Heap", "after warm-up", "after a million more", "growth"], [["mixed requests", ...cells]]);
