import type { CronJob } from "cron";
import type { Service } from "moleculer";
import type { RedisOption } from "../../core/redis.ts";
import { readCrons } from "./declarations.ts";
import { createJob, type TakeTurn } from "./job.ts";
import { connectTurns } from "./turns.ts";

export type Scheduler = ReturnType<typeof createScheduler>;

/** The jobs of one service. A bad declaration throws here, when the service is created. */
export function createScheduler(service: Service, Schedule: typeof CronJob, redis: RedisOption | undefined) {
  const { broker, fullName } = service;
  let turns: ReturnType<typeof connectTurns> | undefined;
  let state: "created" | "started" | "stopped" = "created";
  const isStopped = () => state === "stopped";

  const takeTurn: TakeTurn = async (name, due, work) => {
    if (isStopped()) return;
    if (!redis) return work();
    return (await (turns ??= connectTurns(redis, service))).take(name, due, work);
  };
  const jobs = readCrons(service, redis !== undefined).map((cron) => createJob(service, Schedule, cron, takeTurn));

  // Moleculer registers a service after its `started`, and until then a tick could not call the service's own actions.
  function tickOnceRegistered(): void {
    if (!broker.registry.hasService(fullName, broker.nodeID)) return;
    broker.localBus.off("$services.changed", tickOnceRegistered);
    for (const { cron, schedule } of jobs) if (cron.runOnInit) void schedule.fireOnTick();
  }

  return {
    get(name: string): CronJob {
      const job = jobs.find(({ cron }) => cron.name === name);
      if (job) return job.schedule;
      const names = jobs.map(({ cron }) => JSON.stringify(cron.name)).join(", ");
      throw new Error(`${fullName} has no cron ${JSON.stringify(name)}. It has: ${names || "none"}.`);
    },

    async start() {
      // A service may have the mixin twice, once through another mixin.
      if (state === "started") return;
      state = "started";
      if (redis && jobs.length > 0) await (turns ??= connectTurns(redis, service));
      for (const job of jobs) await job.initialise();
      // A broker is stopped as soon as one service fails to start, while the others are still starting.
      if (isStopped()) return;
      for (const { cron, schedule } of jobs) if (cron.start) schedule.start();
      broker.localBus.on("$services.changed", tickOnceRegistered);
    },

    async stop() {
      state = "stopped";
      broker.localBus.off("$services.changed", tickOnceRegistered);
      await Promise.all(jobs.map((job) => job.close()));
      // A last tick, or an `onStop`, may have started another job.
      await Promise.all(jobs.map((job) => job.close()));
      (await turns)?.close();
      turns = undefined;
    },
  };
}
