import { asRate, measureRows, report } from "./support/compare.ts";
import { load } from "./support/http-load.ts";
import { users } from "./support/inputs.ts";
import { startNode, stopNodes } from "./support/processes.ts";
import { bearer, restCall } from "./support/requests.ts";

const inputs = users(1000);
const tokens = await Promise.all(inputs.map(({ id }) => bearer(`u${id}`)));

async function serve(names, routes, called = routes) {
  const contenders = {};
  for (const name of names) {
    const { port } = await startNode("rest", name, routes);
    const requests = inputs.map((user, index) =>
      restCall(user, index, called, name.includes("JWT") && { headers: tokens[index] }),
    );
    contenders[name] = () => load(port, requests, { duration: 200 });
  }
  return contenders;
}

async function compare(title, rows) {
  report(title, await measureRows(rows, { rounds: 31, warmUp: 15 }).finally(stopNodes), asRate);
}

const peers = ["membrane", "moleculer-web", "Fastify", "node:http"];
await compare("REST POST, validated", {
  "10 routes": await serve(peers, 10),
  "1,000 routes, 10 in use": await serve(["membrane"], 1000, 10),
  "1,000 routes": await serve(peers, 1000),
});
await compare("The cost of the policy", {
  "10 routes": await serve(["membrane", "with a JWT", "with a JWT and a preflight"], 10),
});
