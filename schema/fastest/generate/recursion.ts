import { append, type Log } from "../runtime/log.ts";
import { CALLER } from "../runtime/path.ts";
import { type Body, dropsUndeclared, flatten, isFull, keysOf, type Place, refuse } from "./place.ts";

/** How often recursive rules may be entered one within another. */
const MAX_DEPTH = 1000;

/** For this many calls, checking a value again is cheaper than remembering the outcome. */
const CALLS_BEFORE_RECALL = 100;

/** A recursive rule cannot be written out in place, so it gets a function, and its places call that. */
export function recursiveCall(place: Place, bodyOf: (place: Place) => Body): Body {
  const { program, value, parent } = place;
  program.needs.parent = true;
  const id = functionFor(place, bodyOf);
  const call = `rule${id}(${value}, ${parent}, ${program.bind(place.path)}, ${keysOf(place)}, input, context, draft, descent)`;
  const mayRepeat = place.mode !== "final";
  const longer = program.call(append, "log", "outcome.log", program.literal(program.settings.maxIssues));
  // A value that leads back to itself is being checked further up. A result would keep its undeclared fields there.
  const onCycle = dropsUndeclared(place) ? refuse(place, "cyclic", "undefined") : "";

  const code = `if (${isFull(place)}) {}
    else if (descent.isCycle(${id}, ${value})) {${onCycle}}
    else if (descent.depth > ${MAX_DEPTH}) {${refuse(place, "maxDepth", "undefined", String(MAX_DEPTH))}}
    else {
      let outcome = ${mayRepeat ? `descent.recall(${id}, ${value})` : "undefined"};
      if (outcome === undefined) {
        descent.enter(${id}, ${value});
        outcome = ${program.await}${call};
        descent.leave(${id});
        ${mayRepeat ? `descent.keep(${id}, ${value}, outcome);` : ""}
      }
      ${program.assign(value, "outcome.value")}
      if (outcome.log !== null) log = ${longer};
    }`;
  return { code };
}

/** Places share a function where their code would be the same. */
function functionFor(place: Place, bodyOf: (place: Place) => Body): number {
  const { program } = place;
  const known = program.functions.findIndex(
    ({ place: other }) => other.rule === place.rule && other.mode === place.mode && other.label === place.label,
  );
  if (known !== -1) return known;

  const entry = { place, source: "" };
  const id = program.functions.push(entry) - 1;
  const value = program.variable("v");
  const inner = { ...place, value, path: CALLER, parent: "parent", mark: "null" };
  const body = flatten(inner, bodyOf(inner));
  entry.source = `${program.async}function rule${id}(${value}, parent, path, keys, input, context, draft, descent) {
    let log = null;
    ${body}
    return { value: ${value}, log };
  }`;
  return id;
}

/** What the function of a recursive rule gives back. */
interface Outcome {
  value: unknown;
  log: Log;
}

/** Tracks which recursive rules one check has entered, and for which objects. Each rule has a number. */
export class Descent {
  depth = 0;
  #calls = 0;
  readonly #open: unknown[][] = [];
  readonly #outcomes: Map<unknown, Outcome>[] = [];

  /** Whether the rule is already at work on this object, further up. */
  isCycle(rule: number, value: unknown): boolean {
    return typeof value === "object" && this.#open[rule]?.includes(value) === true;
  }

  enter(rule: number, value: unknown): void {
    this.depth++;
    this.#calls++;
    (this.#open[rule] ??= []).push(value);
  }

  leave(rule: number): void {
    this.depth--;
    this.#open[rule]?.pop();
  }

  /** Branches of a union that lead into the same rule would otherwise double the work at each level. */
  keep(rule: number, value: unknown, outcome: Outcome): void {
    if (this.#calls > CALLS_BEFORE_RECALL && typeof value === "object")
      (this.#outcomes[rule] ??= new Map()).set(value, outcome);
  }

  recall(rule: number, value: unknown): Outcome | undefined {
    return this.#outcomes[rule]?.get(value);
  }
}
