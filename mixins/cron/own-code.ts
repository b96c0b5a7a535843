import { AsyncLocalStorage } from "node:async_hooks";

/** Tells whether the running code was reached from a function that was given to `run` and has not ended. */
export function trackOwnCode() {
  const storage = new AsyncLocalStorage<symbol>();
  const unfinished = new Set<symbol | undefined>();

  return {
    isRunning: () => unfinished.has(storage.getStore()),

    async run(work: () => unknown): Promise<void> {
      const token = Symbol();
      unfinished.add(token);
      try {
        await storage.run(token, work);
      } finally {
        unfinished.delete(token);
        // While any storage is enabled, Node 22 slows every promise in the process.
        if (unfinished.size === 0) storage.disable();
      }
    },
  };
}
