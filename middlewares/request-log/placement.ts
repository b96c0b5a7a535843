import type { ServiceBroker } from "moleculer";

/*
 * This reaches into `broker.middlewares`. Moleculer wraps a user's middleware innermost, which would leave out `before`
 * hooks, validation, and whatever else logs on the way in.
 */

type Wrapper = (next: never, definition: never) => unknown;

interface MiddlewareHandler {
  list: Record<string, unknown>[];
  registeredHooks: Record<string, unknown[] | undefined>;
  wrapHandler(hook: string, handler: unknown, definition: unknown): unknown;
}

/** Applies each wrapper outside all middlewares, and again inside the bulkhead. */
export function placeAroundHandlers(broker: ServiceBroker, wrappers: Record<string, Wrapper>): void {
  const middlewares = broker.middlewares as unknown as MiddlewareHandler;
  const wrapHandler = middlewares.wrapHandler.bind(middlewares);
  middlewares.wrapHandler = (hook, handler, definition) => {
    const wrapped = wrapHandler(hook, handler, definition);
    return wrappers[hook]?.(wrapped as never, definition as never) ?? wrapped;
  };

  // The bulkhead starts a queued call from the one that has just ended, and so in the scope of another request.
  const bulkhead = middlewares.list.find(({ name }) => name === "Bulkhead");
  for (const [hook, wrapper] of Object.entries(wrappers)) {
    const chain = middlewares.registeredHooks[hook];
    if (bulkhead?.[hook]) chain?.splice(chain.indexOf(bulkhead[hook]), 0, wrapper);
  }
}
