import { Redis } from "ioredis";
import { expect } from "vitest";
import { createCluster } from "../../scripts/cluster/cluster.ts";
import { clientOf } from "../support/gateway.ts";

/** Time for a test, or a start, beside other test files on a small machine. */
export const PATIENCE = 240_000;

/** `expect.poll`, for what a cluster does by itself in its own time. */
export const expectSoon = (read) => expect.poll(read, { timeout: 90_000, interval: 200 });

/** The cluster of `npm run cluster`, on free ports. `gateways` are clients that send the demo token. */
export async function startCluster() {
  const lines = [];
  const cluster = await createCluster((name, line) => lines.push(`${name} | ${line}`), 0);
  await cluster.start().catch(async (cause) => {
    await cluster.stop();
    throw new Error(lines.join("\n"), { cause });
  });
  const token = cluster.token();
  const node = (name) => cluster.containers.find(({ plan }) => plan.name === name);
  const { NATS_URL, REDIS_URL } = node("members").plan.env;

  return {
    node,
    token,
    natsUrl: NATS_URL,
    stop: () => cluster.stop(),
    log: () => lines.join("\n"),
    gateways: cluster.gateways.map(({ plan: { url } }) => ({
      url,
      send: (method, path, body, init) => clientOf(url).request(method, path, { body, token, ...init }),
    })),

    /** The sum of a Prometheus metric over these nodes, and over the series that have this text in their labels. */
    async metric(names, metric, label = "") {
      const scrape = (name) => clientOf(`http://127.0.0.1:${node(name).plan.env.METRICS_PORT}`).get("/metrics");
      const series = (await Promise.all(names.map(scrape))).flatMap(({ body }) => body.split("\n"));
      return series
        .filter((line) => line.startsWith(`${metric}{`) && line.includes(label))
        .reduce((sum, line) => sum + Number(/\} (\S+)/.exec(line)[1]), 0);
    },

    async redis(...command) {
      const client = new Redis(REDIS_URL);
      return client.call(...command).finally(() => client.disconnect());
    },
  };
}

export const GATEWAYS = ["gateway-1", "gateway-2"];
export const REPLICAS = ["todos-1", "todos-2"];
export const NODES = [...GATEWAYS, ...REPLICAS, "members", "mailer"];

/** Waits until each node knows both replicas, `members` and `mailer`, and no circuit is open. */
export async function expectWhole(app) {
  const endpoints = (action) => app.metric(NODES, "moleculer_registry_action_endpoints_total", `action="${action}"`);
  const state = async () => ({
    endpoints: await Promise.all(["todos.create", "lists.create", "members.add", "mailer.sent"].map(endpoints)),
    open: await app.metric(NODES, "moleculer_circuit_breaker_opened_active"),
  });
  await expectSoon(state).toEqual({ endpoints: [12, 12, 6, 6], open: 0 });
}
