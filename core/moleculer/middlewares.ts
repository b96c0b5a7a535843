import type { ServiceBroker } from "moleculer";
import { oncePer } from "../../schema/once-per.ts";
import { type Hooks, internalsOf } from "./internals.ts";

/*
 * This reaches into `broker.middlewares`. Moleculer wraps a user's middleware innermost, where it runs after `before`
 * hooks and not at all on a cache hit. It offers no other place, and no way for a mixin to add a middleware.
 */

/** Moleculer's outer middlewares, from the inside out. */
const OUTER = [
  "CircuitBreaker",
  "Timeout",
  "Retry",
  "Fallback",
  "ErrorHandler",
  "Tracing",
  "Metrics",
  "Debounce",
  "Throttle",
] as const;

const named = (broker: ServiceBroker, names: readonly unknown[]) =>
  internalsOf(broker).middlewares.list.filter(({ name }) => names.includes(name));

export const hasMiddleware = (broker: ServiceBroker, name: string) => named(broker, [name]).length > 0;

export const hasCallMiddleware = (broker: ServiceBroker) =>
  Boolean(internalsOf(broker).middlewares.registeredHooks.call?.length);

/** Changes the hooks of one name, which are listed from the inside out. */
function editHooks(broker: ServiceBroker, key: string, edit: (hooks: unknown[]) => unknown[]): void {
  const { registeredHooks } = internalsOf(broker).middlewares;
  registeredHooks[key] = edit(registeredHooks[key] ?? []);
}

/** Adds hooks just inside one of Moleculer's middlewares or, on a broker without it, inside the next one out. */
export function placeInside(broker: ServiceBroker, name: (typeof OUTER)[number], hooks: Hooks): void {
  const outer = named(broker, OUTER.slice(OUTER.indexOf(name)));
  for (const [key, hook] of Object.entries(hooks)) {
    editHooks(broker, key, (chain) => {
      const index = chain.findIndex((other) => outer.some((middleware) => middleware[key] === other));
      return chain.toSpliced(index === -1 ? chain.length : index, 0, hook);
    });
  }
}

/** Puts any number of hooks in place of one hook of one of Moleculer's middlewares. */
export function replaceHook<Hook>(broker: ServiceBroker, name: string, key: string, by: (stock: Hook) => unknown[]) {
  const stock = named(broker, [name]).map((middleware) => middleware[key]);
  editHooks(broker, key, (chain) => chain.flatMap((hook) => (stock.includes(hook) ? by(hook as Hook) : [hook])));
}

/**
 * Keeps the middleware of `broker.validator` out of the chain. Call it while middlewares are being added, and its result
 * afterwards: the validator may serve other brokers too.
 */
export function suspendStockValidator(broker: ServiceBroker): () => void {
  const { validator } = broker;
  if (!validator) return () => {};

  // With `internalMiddlewares: false` the user lists it, possibly first.
  for (const key of named(broker, ["Validator"]).flatMap(Object.keys)) replaceHook(broker, "Validator", key, () => []);

  const own = Object.getOwnPropertyDescriptor(validator, "middleware");
  Object.defineProperty(validator, "middleware", { value: undefined, configurable: true });
  return () => {
    if (own) Object.defineProperty(validator, "middleware", own);
    else Reflect.deleteProperty(validator, "middleware");
  };
}

type Wrapper = (next: never, definition: never) => unknown;

/** Applies each wrapper outside all middlewares, and again inside the bulkhead. */
export function placeAroundHandlers(broker: ServiceBroker, wrappers: Record<string, Wrapper>): void {
  const { middlewares } = internalsOf(broker);
  const wrapHandler = middlewares.wrapHandler.bind(middlewares);
  middlewares.wrapHandler = (hook, handler, definition) => {
    const wrapped = wrapHandler(hook, handler, definition);
    return wrappers[hook]?.(wrapped as never, definition as never) ?? wrapped;
  };

  // The bulkhead starts a queued call from the one that has just ended, and so in the scope of another request.
  for (const [key, wrapper] of Object.entries(wrappers))
    replaceHook(broker, "Bulkhead", key, (stock) => [wrapper, stock]);
}

type Hosted = { broker: ServiceBroker };

/** Gives a function by which a mixin has a callback run for its service, ahead of every middleware's hook `key`. */
function aheadOfMiddlewares(key: "serviceCreating" | "serviceStopping") {
  const callbacksOf = oncePer((_service: Hosted): (() => unknown)[] => []);
  function hook(service: Hosted) {
    // A class and its subclass may each parse a schema, which is created once. A service may stop more than once.
    const callbacks = key === "serviceCreating" ? callbacksOf(service).splice(0) : callbacksOf(service);
    return Promise.all(callbacks.map((callback) => callback()));
  }
  // Moleculer runs the hooks of a stop in reverse.
  const addHook = oncePer((broker: ServiceBroker) =>
    editHooks(broker, key, (chain) => (key === "serviceStopping" ? [...chain, hook] : [hook, ...chain])),
  );
  return (service: Hosted, callback: () => unknown): void => {
    addHook(service.broker);
    callbacksOf(service).push(callback);
  };
}

/** From within a `merged` hook, runs a callback after every other one, as those may add or change actions. */
export const afterMerging = aheadOfMiddlewares("serviceCreating");

/**
 * Runs a callback as soon as the service begins to stop. With `tracking`, Moleculer waits for a service's open requests
 * before it runs the `stopped` hooks, so those come too late to end a request that never ends by itself.
 */
export const beforeStop = aheadOfMiddlewares("serviceStopping");
