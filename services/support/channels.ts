import { Middleware } from "@moleculer/channels";
import type { Context } from "moleculer";
import { NATS_URL } from "./environment.ts";

// The typings of @moleculer/channels leave these out.
declare module "moleculer" {
  interface ServiceSchema {
    channels?: Record<string, object>;
  }
  interface ServiceBroker {
    sendToChannel(name: string, payload: unknown, options?: { ctx: Context<unknown, object> }): Promise<void>;
  }
}

/** Left to itself, the adapter's client gives up after ten tries. */
export const RECONNECT = { maxReconnectAttempts: -1, reconnectTimeWait: 250 };

const jetStream = {
  nats: {
    url: NATS_URL,
    connectionOptions: RECONNECT,
    // A message that is not acknowledged within 5 s, given in nanoseconds, is delivered again.
    consumerOptions: { config: { deliver_policy: "all", ack_wait: 5e9 } },
  },
  deadLettering: { enabled: true, queueName: "dead-letters" },
};

/** Durable messages: on JetStream in a cluster, in memory on one process. */
export const channels = Middleware({
  context: true,
  adapter: NATS_URL ? { type: "NATS", options: jetStream } : "Fake",
} as Parameters<typeof Middleware>[0]);
