import type { SequenceStep } from "../tree/rule.ts";

/** An item as a step sanitized it. */
interface Change {
  index: number;
  item: unknown;
  previous: Change | undefined;
}

/** The steps that may take the next item, each with the changes made on the way to it, the preferred one first. */
type Threads = Map<number, Change | undefined>;

/** For each step, the steps that may follow it. The number of steps stands for the end of the list. */
interface SequencePlan {
  first: number[];
  following: number[][];
}

export function planSequence(steps: SequenceStep[], repeat: boolean): SequencePlan {
  const end = steps.length;
  const from = (index: number): number[] => [index, ...(steps[index]?.optional ? from(index + 1) : [])];
  const again = (next: number[]) => (repeat && next.includes(end) ? [...new Set([...next, ...from(0)])] : next);
  return {
    first: repeat ? again([end]) : from(0),
    following: steps.map((step, index) => again([...(step.many ? [index] : []), ...from(index + 1)])),
  };
}

/**
 * Follows every way through a sequence at once, so that each item meets each step at most once. Where several ways
 * fit, earlier steps take as many items as they can, as in a regular expression.
 */
export class SequenceMatch {
  readonly #plan: SequencePlan;
  readonly #items: unknown[];
  readonly #taken = new Map<number, unknown>();
  #threads: Threads;

  constructor(plan: SequencePlan, items: unknown[]) {
    this.#plan = plan;
    this.#items = items;
    this.#threads = new Map(plan.first.map((step) => [step, undefined]));
  }

  /** Whether the current item is to be tried on a step. */
  awaits(step: number): boolean {
    return this.#threads.has(step);
  }

  /** The current item fits a step, which makes `item` of it. */
  take(step: number, item: unknown): void {
    this.#taken.set(step, item);
  }

  /** Moves past the item at `index`. False if no step took it. */
  advance(index: number): boolean {
    const threads: Threads = new Map();
    for (const [step, previous] of this.#threads) {
      if (!this.#taken.has(step)) continue;
      const item = this.#taken.get(step);
      const change = item === this.#items[index] ? previous : { index, item, previous };
      for (const next of this.#plan.following[step] ?? []) if (!threads.has(next)) threads.set(next, change);
    }
    this.#taken.clear();
    this.#threads = threads;
    return threads.size > 0;
  }

  /** The sanitized list, or `undefined` if the sequence needs more items. */
  finish(): unknown[] | undefined {
    const end = this.#plan.following.length;
    if (!this.#threads.has(end)) return undefined;
    let change = this.#threads.get(end);
    const items = change ? this.#items.slice() : this.#items;
    for (; change; change = change.previous) items[change.index] = change.item;
    return items;
  }
}
