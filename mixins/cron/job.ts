import { AsyncLocalStorage } from "node:async_hooks";
import type { CronJob } from "cron";
import type { Service } from "moleculer";
import type { Cron } from "./declarations.ts";
import { createSchedule } from "./schedule.ts";

/** Runs `work` if this tick falls to this replica. */
export type TakeTurn = (name: string, due: number | undefined, work: () => Promise<void>) => Promise<void>;

/** One job of a service: its ticks do not overlap, what they throw is logged, and stopping waits for them. */
export function createJob(service: Service, Schedule: typeof CronJob, cron: Cron, takeTurn: TakeTurn) {
  const { name } = cron;
  const self = cron.context ?? service;
  const own = trackOwnCode();
  let ticking: Promise<void> | undefined;
  let hooks: Promise<void> | undefined;

  async function run(hook: "onTick" | "onStart" | "onStop" | "onComplete", ...args: unknown[]): Promise<void> {
    try {
      await own.run(() => cron[hook]?.apply(self, args));
    } catch (error) {
      service.logger.error(`Cron "${name}" failed in ${hook}.`, error);
    }
  }

  async function tick(due: number | undefined): Promise<void> {
    if (ticking) return service.logger.warn(`Cron "${name}" skips a tick: the last one is still running.`);
    const { promise, resolve } = Promise.withResolvers<void>();
    ticking = promise;
    try {
      await takeTurn(name, due, () => run("onTick", () => run("onComplete")));
    } finally {
      ticking = undefined;
      resolve();
    }
  }

  function inOrder(work: () => Promise<void>): void {
    hooks = hooks ? hooks.then(work) : work();
  }

  /** A tick that stops its own job, or its broker, cannot wait for itself. */
  async function idle(): Promise<void> {
    if (!own.isRunning()) await Promise.all([ticking, hooks]);
  }

  try {
    const schedule = createSchedule(Schedule, cron, {
      tick,
      started: () => inOrder(() => run("onStart")),
      stopped() {
        inOrder(async () => {
          await ticking;
          await run("onStop");
          await run("onComplete");
        });
        return idle();
      },
    });
    return {
      cron,
      schedule,
      initialise: () => cron.onInitialise?.call(self),
      /** Stops the job, and waits for all that it is running. */
      close: () => schedule.stop() ?? idle(),
    };
  } catch (cause) {
    const reason = (cause as Error).message.split("\n")[0];
    const message = `${service.fullName}: cron "${name}" cannot run at ${JSON.stringify(cron.cronTime)}. ${reason}`;
    throw new TypeError(message, { cause });
  }
}

/** Tells whether the running code was reached from a function that was given to `run` and has not ended. */
function trackOwnCode() {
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
