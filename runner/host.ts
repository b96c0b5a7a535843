import type { Logger, ServiceBroker } from "moleculer";
import { launch } from "./launch.ts";
import type { ServiceFactory } from "./options.ts";
import { areSame, type Settings } from "./settings.ts";

/** New settings may take this long to start, or three times as long as the last good ones did. */
const MIN_START_TIME = 30_000;

export type Host = Awaited<ReturnType<typeof startHost>>;

/** Runs the managed broker, and replaces it with one on other settings. */
export async function startHost(first: Settings, services: ServiceFactory[], logger: Logger, signal: AbortSignal) {
  let good = first;
  let broker: ServiceBroker;
  let up = false;
  let startTime = 0;

  async function start(settings: Settings, limit = signal): Promise<void> {
    const began = Date.now();
    broker = await launch(settings.options, services, limit);
    startTime = Date.now() - began;
    good = settings;
    up = true;
  }

  async function stop(): Promise<void> {
    if (!up) return;
    up = false;
    await broker.stop();
  }

  await start(first);
  return {
    stop,
    broker: () => broker,
    runsOn: (settings: Settings) => areSame(settings, good),

    /** If the new settings fail, the broker is down until `recover`. */
    async restart(settings: Settings): Promise<void> {
      logger.info("Restarting with the new settings.");
      await stop();
      const timeout = AbortSignal.timeout(Math.max(MIN_START_TIME, 3 * startTime));
      try {
        signal.throwIfAborted();
        await start(settings, AbortSignal.any([signal, timeout]));
      } catch (error) {
        signal.throwIfAborted();
        const reason = timeout.aborted ? "The start took too long." : error;
        logger.error("The new settings failed to start. Returning to the last good ones.", reason);
      }
    },

    /** Starts on the last good settings, if the broker is down. */
    async recover(): Promise<void> {
      signal.throwIfAborted();
      if (!up) await start(good);
    },
  };
}
