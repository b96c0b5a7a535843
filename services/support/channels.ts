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

const jetStream = {
  nats: { url: NATS_URL, consumerOptions: { config: { deliver_policy: "all" } } },
  deadLettering: { enabled: true, queueName: "dead-letters" },
};

/** Durable messages: on JetStream in a cluster, in memory on one process. */
export const channels = Middleware({
  context: true,
  adapter: NATS_URL ? { type: "NATS", options: jetStream } : "Fake",
} as Parameters<typeof Middleware>[0]);
