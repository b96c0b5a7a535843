import type { BrokerOptions } from "moleculer";
import { RequestLogMiddleware, ValidationMiddleware } from "./index.ts";
import { channels } from "./services/support/channels.ts";
import { NATS_URL, REDIS_URL } from "./services/support/environment.ts";

/** One process with no settings; a node of a cluster with NATS_URL and REDIS_URL. */
export default {
  namespace: "todos",
  transporter: NATS_URL as BrokerOptions["transporter"],
  cacher: (REDIS_URL ?? "Memory") as BrokerOptions["cacher"],
  middlewares: [ValidationMiddleware(), RequestLogMiddleware(), channels],
  // The example's own lines, and Moleculer's warnings.
  logLevel: { BROKER: "warn", REGISTRY: "warn", CHANNELS: "warn", "$**": "warn", "**": "info" },

  requestTimeout: 5000,
  retryPolicy: { enabled: true, retries: 2 },
  circuitBreaker: { enabled: true },
  tracking: { enabled: true },
} satisfies BrokerOptions;
