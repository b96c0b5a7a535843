import { randomUUID } from "node:crypto";
import { format } from "node:util";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { startManagedBroker } from "../../runner/index.ts";
import { startBroker } from "../support/brokers.ts";
import { startNats } from "../support/servers.ts";

/** Starts a nats-server for a suite. Each call of the result is a cluster with a `config.get` action on it. */
export function useClusters() {
  let nats;
  beforeAll(async () => {
    nats = await startNats();
  });
  afterAll(() => nats.close());

  return function createCluster(extra = {}) {
    const base = {
      namespace: randomUUID(),
      transporter: nats.url,
      transit: { serviceChangedDebounceTime: 0 },
      registry: { stopDelay: 0 },
      ...extra,
    };
    const cluster = {
      base,
      settings: { metadata: { v: 1 } },
      fetches: [],
      logs: [],

      async startConfig() {
        function get(ctx) {
          cluster.fetches.push(ctx.params);
          return cluster.settings instanceof Error ? Promise.reject(cluster.settings) : cluster.settings;
        }
        cluster.config = await startBroker([{ name: "config", actions: { get } }], base);
        return cluster;
      },

      async manage({ broker, reload, ...options } = {}) {
        const capture = { newLogEntry: (_, args) => cluster.logs.push(format(...args)) };
        const managed = await startManagedBroker({
          broker: {
            ...base,
            nodeID: randomUUID(),
            logger: false,
            skipProcessEventRegistration: true,
            middlewares: [capture, ...(base.middlewares ?? [])],
            ...broker,
          },
          settings: { action: "config.get" },
          reload: { event: "config.changed", window: 0, ...reload },
          ...options,
        });
        onTestFinished(() => managed.stop());
        return managed;
      },

      change(settings, payload = {}) {
        cluster.settings = settings;
        return cluster.config.broadcast("config.changed", payload);
      },

      log: () => cluster.logs.join("\n"),
    };
    return cluster;
  };
}

export const version = (v) => ({ metadata: { v } });
export const versionOf = (managed) => () => managed.broker.started && managed.broker.metadata.v;
