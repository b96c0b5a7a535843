import { asRate, measure, report } from "./support/compare.ts";
import { load } from "./support/http-load.ts";
import { users } from "./support/inputs.ts";
import { startNode, stopNodes } from "./support/processes.ts";
import { bearer, restCall } from "./support/requests.ts";

const inputs = users(1000);
const tokens = await Promise.all(inputs.map(({ id }) => bearer(`u${id}`)));

async function compare(routes, names) {
  const contenders = {};
  for (const name of names) {
    const { port } = await startNode("rest", name, routes);
    const requests = inputs.map((user, index) =>
      restCall(user, index, routes, name.includes("JWT") && { headers: tokens[index] }),
    );
    contenders[name] = () => load(port, requests, { duration: 600 });
  }
  return measure(contenders, { rounds: 9, warmUp: 3 }).finally(stopNodes);
}

const peers = ["membrane", "moleculer-web", "Fastify", "node:http"];
report(
  "REST POST, validated",
  { "10 routes": await compare(10, peers), "1,000 routes": await compare(1000, peers) },
  asRate,
);
report(
  "The cost of the policy",
  { "10 routes": await compare(10, ["membrane", "with a JWT", "with a JWT and a preflight"]) },
  asRate,
);
