import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "moleculer";
import type { Host } from "./host.ts";
import { backOff } from "./launch.ts";
import type { Settings, Source } from "./settings.ts";

/** Remembers that a reload event came, until a fetch begins. Any number of events make one fetch. */
export class ReloadFlag {
  isSet = false;
  #wake = () => {};

  readonly set = (): void => {
    this.isSet = true;
    this.#wake();
  };

  async wait(): Promise<void> {
    if (!this.isSet) await new Promise<void>((resolve) => (this.#wake = resolve));
  }
}

interface Parts {
  flag: ReloadFlag;
  source: Source;
  host: Host;
  logger: Logger;
  window: number;
  signal: AbortSignal;
}

/** Follows the reload events, one restart at a time, until `signal` aborts. */
export async function followReloads({ flag, source, host, logger, window, signal }: Parts): Promise<void> {
  async function fetchChanged(): Promise<Settings | undefined> {
    flag.isSet = false;
    try {
      const settings = await source.latest();
      return settings && !host.runsOn(settings) ? settings : undefined;
    } catch (error) {
      // The event still waits for its fetch.
      flag.set();
      throw error;
    }
  }

  async function reload(): Promise<void> {
    let settings = flag.isSet ? await fetchChanged() : undefined;
    if (!settings) return;
    const delay = Math.round(Math.random() * window);
    logger.info(`The settings have changed. Restarting in ${delay} ms.`);
    await sleep(delay, undefined, { signal });
    if (flag.isSet) settings = await fetchChanged();
    if (settings) await host.restart(settings);
  }

  const failed = (message: string) => (error: unknown) => {
    if (!signal.aborted) logger.error(`${message} Trying again.`, error);
    return false;
  };

  signal.addEventListener("abort", flag.set);
  let failures = 0;
  while (!signal.aborted) {
    if (failures > 0) await backOff(failures, signal).catch(() => {});
    else await flag.wait();
    const fetched = await reload().then(() => true, failed("The settings could not be fetched."));
    const up = await host.recover().then(() => true, failed("The last good settings failed to start."));
    failures = fetched && up ? 0 : failures + 1;
  }
}
