import { setTimeout as sleep } from "node:timers/promises";

/** Waits before another try: 200 ms after the first failure, and twice as long after each further one, up to 5 s. */
export const backOff = (failures: number, signal: AbortSignal) =>
  sleep(Math.min(100 * 2 ** failures, 5000), undefined, { signal });
