/*
 * Zod and Valibot check every item of a list and keep every issue, so a few hundred kilobytes can fill the heap. The
 * items therefore pass through here, and those of a list that has failed often enough are skipped. Only a list that has
 * already failed skips any, so no invalid value passes.
 */

/** What both libraries give a schema and get back from it. */
interface Payload {
  issues?: readonly unknown[] | undefined;
}

/** A lower `maxIssues` only cuts the list, so that it does not change how a union words a small refusal. */
const MIN_ISSUES = 100;

/** Each list around an issue counts it again, and a union hides its branches' issues behind one. */
const ISSUES_OF_ALL_LISTS = 10;

/** Each level of a recursive value copies the paths of the issues below it. So past this depth, fewer are kept. */
const FULL_DEPTH = 32;

export const STOPPED = "The rest of this value was not checked, as there are too many issues.";

/** Async items that may run at once. Each that passes makes room for more, so valid input is hardly held up. */
const FIRST_WINDOW = 1000;
const GROWTH = 7;

/** What the lists of one validation share. */
export class Tally {
  readonly enough: number;
  issues = 0;
  running = 0;
  window = FIRST_WINDOW;

  constructor(maxIssues: number) {
    this.enough = Math.max(maxIssues, MIN_ISSUES);
  }

  /** From here on, each part of the value stops at its first issue. */
  get isFull(): boolean {
    return this.issues >= this.enough * ISSUES_OF_ALL_LISTS;
  }

  /** Counts the issues of one level of a recursive value, and cuts off those that are too many. True if it did. */
  cuts(issues: { path?: readonly unknown[] | undefined }[]): boolean {
    this.issues += issues.length;
    const depth = Math.max(issues[0]?.path?.length ?? 0, FULL_DEPTH);
    return issues.splice(Math.ceil((this.enough * FULL_DEPTH) / depth)).length > 0;
  }
}

type Run<P, Context> = (payload: P, context: Context) => P | Promise<P>;

/** The items of one list, record, set or map in the value. */
export class Items<P extends Payload> {
  issues = 0;
  isStopped = false;
  readonly #tally: Tally;
  readonly #onStop: ((failed: P) => void) | undefined;
  #running = 0;
  #waiting: (() => void)[] | undefined;
  #next = 0;

  /** `onStop` gets the failed item after which no other is checked. */
  constructor(tally: Tally, onStop?: (failed: P) => void) {
    this.#tally = tally;
    this.#onStop = onStop;
  }

  /** Checks an item, now or when there is room. A skipped item comes back as it went in. */
  check<Context>(run: Run<P, Context>, payload: P, context: Context): P | Promise<P> {
    if (this.isStopped) return payload;
    return this.#hasRoom() ? this.#start(run, payload, context) : this.#queue(run, payload, context);
  }

  count(issues: number): void {
    const tally = this.#tally;
    this.issues += issues;
    tally.issues += issues;
    this.isStopped = this.issues >= tally.enough || tally.isFull;
  }

  /** A list may always run one item, or it would wait for the lists around it, which wait for it. */
  #hasRoom(): boolean {
    return this.#running === 0 || this.#tally.running < this.#tally.window;
  }

  #start<Context>(run: Run<P, Context>, payload: P, context: Context): P | Promise<P> {
    const result = run(payload, context);
    return result instanceof Promise ? this.#follow(result) : this.#note(result);
  }

  #note(result: P): P {
    if (!result.issues?.length || this.isStopped) return result;
    this.count(result.issues.length);
    if (this.isStopped) this.#onStop?.(result);
    return result;
  }

  #follow(running: Promise<P>): Promise<P> {
    const tally = this.#tally;
    this.#running++;
    tally.running++;
    // A rejection ends the whole validation, so nothing waits for the items behind it.
    return running.then((result) => {
      this.#running--;
      tally.running--;
      if (!result.issues?.length) tally.window += GROWTH;
      this.#note(result);
      const waiting = this.#waiting ?? [];
      while (this.#next < waiting.length && (this.isStopped || this.#hasRoom())) waiting[this.#next++]?.();
      return result;
    });
  }

  #queue<Context>(run: Run<P, Context>, payload: P, context: Context): Promise<P> {
    return new Promise((resolve) => {
      (this.#waiting ??= []).push(() => resolve(this.isStopped ? payload : this.#start(run, payload, context)));
    });
  }
}
