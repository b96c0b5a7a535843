import { asRate, measureRows, report } from "./support/compare.ts";
import { load } from "./support/http-load.ts";
import { users } from "./support/inputs.ts";
import { startNode, stopNodes } from "./support/processes.ts";
import { listCall, restCall } from "./support/requests.ts";

const inputs = users(1000);

async function serve(names, routes, { called = routes, connections } = {}) {
  const requests = inputs.map((user, index) => restCall(user, index, called));
  const contenders = {};
  for (const name of names) {
    const { port } = await startNode("rest", name, routes);
    contenders[name] = () => load(port, requests, { duration: 200, connections });
  }
  return contenders;
}

async function list(name) {
  const requests = Array.from({ length: 50 }, (_, page) => listCall(page));
  const { port } = await startNode("rest", `${name}, a list`);
  return () => load(port, requests, { duration: 200 });
}

const peers = ["membrane", "moleculer-web", "Fastify", "node:http"];
const rows = {
  "POST, 10 routes": await serve(peers, 10),
  "POST, 10 routes, one connection": await serve(peers, 10, { connections: 1 }),
  "POST, 1,000 routes, 10 in use": await serve(["membrane"], 1000, { called: 10 }),
  "POST, 1,000 routes": await serve(peers, 1000),
  "GET with a query, 20 rows": { membrane: await list("membrane"), Fastify: await list("Fastify") },
};
report("REST, validated", await measureRows(rows, { rounds: 31, warmUp: 15 }).finally(stopNodes), asRate);
