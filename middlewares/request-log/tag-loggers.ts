import { type Logger, Loggers, type ServiceBroker } from "moleculer";
import { currentRequestID } from "../../core/request-scope.ts";
import { isPlainObject } from "../../schema/plain-object.ts";

const LEVELS = ["fatal", "error", "warn", "info", "debug", "trace"] as const;

const tagged = new WeakSet<Logger>();

/**
 * Tags `broker.logger` and each logger that the broker hands out from now on. The `newLogEntry` hook would miss the
 * former, and would show untagged lines to the middlewares listed earlier.
 */
export function tagLoggers(broker: ServiceBroker): void {
  const getLogger = broker.getLogger.bind(broker);
  broker.getLogger = (module, bindings) => tagLogger(getLogger(module, bindings));
  tagLogger(broker.logger);
}

function tagLogger(logger: Logger): Logger {
  if (tagged.has(logger)) return logger;
  tagged.add(logger);
  const { appenders = [] } = logger as { appenders?: unknown[] };
  const textFirst = appenders.some((appender) => appender instanceof Loggers.Winston);
  for (const level of LEVELS) {
    const write = logger[level].bind(logger);
    logger[level] = (...args: unknown[]) => {
      const requestID = currentRequestID();
      write(...(requestID === undefined ? args : withRequestID(args, requestID, textFirst)));
    };
  }
  return logger;
}

/** The first argument keeps its kind: loggers read a text there as a format, and an object as fields or as the error. */
function withRequestID(args: unknown[], requestID: string, textFirst: boolean): unknown[] {
  const tag = `[${requestID}]`;
  if (args.length === 0) return [tag];
  const [first, ...rest] = args;
  if (typeof first !== "object" && first !== undefined) return [`${tag} ${String(first as string)}`, ...rest];
  if (isPlainObject(first) && !("requestID" in first)) return [{ ...first, requestID }, ...rest];
  // Winston alone drops a text that follows an error.
  if (textFirst) return [tag, ...args];
  if (typeof rest[0] === "string") return [first, `${tag} ${rest[0]}`, ...rest.slice(1)];
  return [first, first instanceof Error ? `${tag} ${first.message}` : tag, ...rest];
}
