import { isDeepStrictEqual } from "node:util";
import type { BrokerOptions, Errors, Logger, ServiceBroker } from "moleculer";
import { copyData } from "../core/copy-data.ts";
import { isPlainObject } from "../schema/plain-object.ts";
import { backOff, unlessAborted } from "./launch.ts";
import type { Options } from "./options.ts";

/** With a wrong value for one of these, a node could no longer be told the right one. */
const NEVER_FETCHED = ["namespace", "transporter", "serializer"];

export interface Settings {
  /** What the action returned. */
  result: unknown;
  /** All the options of a broker that runs on them. */
  options: BrokerOptions;
}

/** `parse` may make new functions each time, so equal results count as well as equal options. */
export const areSame = (one: Settings, other: Settings) =>
  isDeepStrictEqual(one.result, other.result) || isDeepStrictEqual(one.options, other.options);

/** Puts what the action returned over the `broker` options, and `override` over that. */
async function readSettings(result: unknown, given: Options, logger: Logger): Promise<Settings> {
  const { action, parse } = given.settings;
  const parsed = parse ? await parse(copyData(result)) : result;
  if (!isPlainObject(parsed)) {
    throw new TypeError(`${parse ? "settings.parse" : action} must return an object of broker options.`);
  }

  const fetched = { ...parsed };
  for (const key of NEVER_FETCHED.filter((name) => name in fetched)) {
    logger.warn(`The setting "${key}" from ${action} is ignored. Set it in the "broker" option.`);
    delete fetched[key];
  }
  // A list would replace the other, and with it the node's validation.
  if ("middlewares" in fetched)
    fetched.middlewares = [given.broker.middlewares ?? [], fetched.middlewares ?? []].flat();
  return { result, options: mergeOptions(given.broker, fetched, given.override) };
}

/** Merges plain objects in depth into a new one, later ones winning. Lists and instances are replaced. */
export function mergeOptions(...layers: object[]): BrokerOptions {
  const merged: Record<string, unknown> = {};
  for (const [key, value] of layers.flatMap((layer) => Object.entries(layer))) {
    if (value === undefined || key === "__proto__") continue;
    const under = merged[key];
    merged[key] = isPlainObject(value) ? mergeOptions(isPlainObject(under) ? under : {}, value) : copyData(value);
  }
  return merged;
}

export type Source = ReturnType<typeof createSource>;

/** The settings action, called from the watcher. */
export function createSource(watcher: ServiceBroker, given: Options, signal: AbortSignal) {
  const { action, params } = given.settings;
  const logger = watcher.getLogger("runner");
  const call = () => unlessAborted(() => watcher.call(action, params), signal);

  async function callOnceUp(): Promise<unknown> {
    const deadline = Date.now() + (watcher.options.dependencyTimeout || Infinity);
    for (let failures = 1; ; failures++) {
      try {
        return await call();
      } catch (cause) {
        const { retryable, message } = cause as Errors.MoleculerError;
        if (!retryable || Date.now() >= deadline) {
          throw new Error(`startManagedBroker could not fetch the settings from ${action}: ${message}`, { cause });
        }
        if (failures === 1) logger.warn(`Waiting for the settings from ${action}. ${message}`);
        await backOff(failures, signal);
      }
    }
  }

  return {
    /** The settings to start on. Waits for an action that is not up yet, and throws any other failure. */
    first: async () => readSettings(await callOnceUp(), given, logger),
    /** The settings after a reload event, or nothing if they are not usable. Throws if the action fails. */
    async latest() {
      const result = await call();
      try {
        return await readSettings(result, given, logger);
      } catch (error) {
        logger.error(`The settings from ${action} are refused. The current ones stay.`, error);
        return undefined;
      }
    },
  };
}
