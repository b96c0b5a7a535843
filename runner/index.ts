import "../core/node-version.ts";
import type { ServiceBroker } from "moleculer";
import { startHost } from "./host.ts";
import { type ManagedBrokerOptions, readOptions } from "./options.ts";
import { followReloads, ReloadFlag } from "./reloader.ts";
import { createSource } from "./settings.ts";
import { startWatcher } from "./watcher.ts";

export type { ManagedBrokerOptions };

export interface ManagedBroker {
  /** The broker that started last. Read it anew each time: a restart replaces it. */
  readonly broker: ServiceBroker;
  /** Stops the broker, and any restart that is pending or running. */
  stop(): Promise<void>;
}

const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/**
 * Starts a broker on settings that an action gives, and restarts it when they change.
 *
 * @example
 * const managed = await startManagedBroker({
 *   broker: { transporter: "nats://localhost:4222" },
 *   services: [() => todosService],
 *   settings: { action: "config.get", params: { app: "todos" } },
 *   reload: { event: "config.changed", window: 30_000 },
 * });
 */
export async function startManagedBroker<Result = unknown, Payload = unknown>(
  options: ManagedBrokerOptions<Result, Payload>,
): Promise<ManagedBroker> {
  const given = readOptions(options);
  const stopping = new AbortController();
  const { signal } = stopping;
  const flag = new ReloadFlag();

  const watcher = await startWatcher(given, flag.set);
  const logger = watcher.getLogger("runner");
  const source = createSource(watcher, given, signal);
  const host = await source
    .first()
    .then((settings) => startHost(settings, given.services, logger, signal))
    .catch((error: unknown) => watcher.stop().then(() => Promise.reject(error)));

  const following = followReloads({ flag, source, host, logger, window: given.reload?.window ?? 0, signal });
  let stopped: Promise<void> | undefined;
  const stop = () => (stopped ??= shutDown());
  const exit = () => void stop().then(() => process.exit(0));

  async function shutDown(): Promise<void> {
    stopping.abort();
    await following;
    await host.stop();
    await watcher.stop();
    for (const name of SIGNALS) process.off(name, exit);
  }

  // In place of Moleculer's own handlers, which know of one broker only.
  if (!{ ...given.broker, ...given.override }.skipProcessEventRegistration) {
    for (const name of SIGNALS) process.on(name, exit);
  }

  return {
    stop,
    get broker() {
      return host.broker();
    },
  };
}
