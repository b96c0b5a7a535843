import type { CronJob, CronJobParams, CronTime } from "cron";
import { outsideRequest } from "../../core/request-scope.ts";
import type { Cron } from "./declarations.ts";

interface Listener {
  /** `due` is the time that the pattern gave, the same on every replica. A tick fired by hand has none. */
  tick(due: number | undefined): Promise<void>;
  started(): void;
  stopped(): Promise<void>;
}

/**
 * A `CronJob` that says when it is started and stopped, and when each tick was due, none of which `cron` reports.
 * It leans on `cron` setting `lastExecution` and calling `start` again just before each scheduled tick.
 */
export function createSchedule(Job: typeof CronJob, cron: Cron, listener: Listener): CronJob {
  const { name, cronTime, timeZone, utcOffset } = cron;
  let running = false;
  let next: number | undefined;
  let previous: number | undefined;
  let lastExecution: Date | null = null;

  function onTick(): Promise<void> {
    const scheduled = job.lastExecution !== lastExecution;
    lastExecution = job.lastExecution;
    const due = job.runOnce ? next : previous;
    return listener.tick(scheduled ? due : undefined);
  }

  const job: CronJob = Job.from({ name, cronTime, timeZone, utcOffset, onTick } as CronJobParams);
  skipRepeatedHour(job.cronTime);
  // Throws for a time that never comes, such as 30 February.
  job.nextDate();
  const start = job.start.bind(job);
  const stop = job.stop.bind(job);
  const setTime = job.setTime.bind(job);

  job.setTime = (time) => {
    skipRepeatedHour(time);
    setTime(time);
  };

  job.start = () => {
    if (job.isActive) return;
    [previous, next] = [next, job.nextDate().toMillis()];
    outsideRequest(start);
    if (running) return;
    running = true;
    listener.started();
  };

  job.stop = () => {
    void stop();
    if (!running) return undefined;
    running = false;
    return listener.stopped();
  };
  return job;
}

type Moment = ReturnType<CronTime["getNextDateFrom"]>;

/**
 * When the clocks go back, an hour comes twice. `cron` runs `30 2 * * *` again in the second one if the job is started
 * there. This makes a pattern pass over it, so that all replicas agree on the ticks, whenever each was started.
 */
function skipRepeatedHour(time: CronTime): void {
  if (time.realDate) return;
  const nextFrom = time.getNextDateFrom.bind(time);

  time.getNextDateFrom = (start, timeZone) => {
    let next = nextFrom(start, timeZone);
    if (!isRepeated(next) || runsThrough(time, next.hour)) return next;
    next = next.startOf("minute");
    while (isRepeated(next)) next = next.plus({ minutes: 1 });
    return nextFrom(next.minus({ seconds: 1 }), timeZone);
  };
}

/** Whether the clocks have shown this time before. */
const isRepeated = (moment: Moment) => moment.getPossibleOffsets().some((other) => other < moment);

/** Whether the pattern is an interval that goes on past this hour. Skipping the hour would leave a gap in it. */
function runsThrough(time: CronTime, hour: number): boolean {
  const hours = time.toJSON()[2] ?? "";
  if (hours === "*") return true;
  const minutes = (time.source as string).trim().split(/\s+/).at(-5);
  return !!minutes?.startsWith("*") && hours.split(",").includes(String((hour + 1) % 24));
}
