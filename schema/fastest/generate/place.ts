import type { RuleTree } from "../rule-tree.ts";
import { type Describe, noteAt } from "../runtime/log.ts";
import type { Path } from "../runtime/path.ts";
import { ADDED_MESSAGES, describeRefusal, type Messages } from "../runtime/wording.ts";
import type { Rule, RuleType } from "../tree/rule.ts";

/** What issues and users' code are told about where a value sits. */
export interface Position {
  path: Path;
  label: string | undefined;
  /** The variable that holds the nearest object around the value. */
  parent: string;
}

/** One use of a rule in the generated code. Its code leaves the sanitized value in `value`, and refusals in `log`. */
export interface Place<Type extends RuleType = RuleType> extends Position {
  program: Program;
  rule: Rule<Type>;
  value: string;
  /**
   * The position for `required`, `default` and `custom`. fastest-validator runs those in the code of the container,
   * so a missing item is reported on its list, and the `parent` of a field is that of its object.
   */
  outer: Position;
  /** The path in the schema that custom checks are handed, such as `lines[].qty`. */
  name: string | null;
  /** A `trial` may be undone in favour of another branch. A `test` only asks whether the value fits. */
  mode: "final" | "trial" | "test";
  /** The variable that holds the log as it was before the innermost trial. */
  mark: string;
  /** The value is known to be neither `undefined` nor `null`. */
  present: boolean;
  isKey: boolean;
}

/** The code of a rule for a value that is there: `code` if the `guard` holds, or if there is none. */
export interface Body {
  /** Its `test` is false for `undefined` and `null` too, so that a valid value is tested once. */
  guard?: { test: string; type: string; actual: string };
  code: string;
}

export type Emitters<Type extends RuleType> = { [T in Type]: (place: Place<T>) => Body };

export function flatten(place: Place, { guard, code }: Body): string {
  return guard ? `if (${guard.test}) {${code}} else ${refuse(place, guard.type, guard.actual)}` : code;
}

/** The body of a rule that refuses with `type` unless `test` holds. */
export function guarded(place: Place, test: string, type: string, code = "", actual = place.value): Body {
  return { guard: { test, type, actual }, code };
}

/** The place of a part of the value, or of another try at it, in a new variable. */
export function within(place: Place, rule: Rule, changes: Partial<Place>): Place {
  const value = place.program.variable("v");
  return { ...place, rule, value, outer: place, label: undefined, present: false, isKey: false, ...changes };
}

/** Notes an issue. `actual` and `expected` are code. */
export function refuse(place: Place, type: string, actual = place.value, expected?: string): string {
  return place.program.note(describeAt(place, type), place.path, actual, expected);
}

/** Notes an issue if `condition` is set and holds. */
export function refuseIf(place: Place, condition: string | false, type: string, actual?: string, expected?: string) {
  return condition ? `if (${condition}) ${refuse(place, type, actual, expected)}` : "";
}

export function describeAt(place: Place, type: string, { path, label }: Position = place): Describe {
  return describeRefusal(type, messagesAt(place), path, label);
}

/** Code for whether the value has failed, with enough issues that the rest of it need not be read. */
export function isFull({ program, mode, mark }: Place): string {
  const hasEnough = mode === "test" ? "" : ` && log.count >= ${program.literal(program.settings.maxIssues)}`;
  return `log !== ${mark}${hasEnough}`;
}

/** Ends a loop over the value once there are enough issues. */
export function stopIfFull(place: Place): string {
  return `if (${isFull(place)}) break;`;
}

export function keysOf({ path }: Position): string {
  return `[${path.variables.join(", ")}]`;
}

export function messagesAt({ program, rule, isKey }: Place): Messages {
  const { messages } = program.tree.instance;
  const own = rule.messages;
  return (type) => {
    const message = own?.[type] ?? messages[type] ?? ADDED_MESSAGES[type];
    return isKey && type.startsWith("string") ? message?.replace(" field ", " key ") : message;
  };
}

/** Whether the object or list at a place must be copied before its first change. `original` is as it came. */
export function needsCopy({ program, mode, value }: Place, original: string): string {
  const isDraft = program.settings.drafted && mode === "final";
  return `${value} === ${original}${isDraft ? ` && !draft.owns(${value})` : ""}`;
}

export function dropsUndeclared({ program, mode }: Place): boolean {
  return program.settings.dropUndeclared && mode !== "test";
}

export interface Settings {
  maxIssues: number;
  dropUndeclared: boolean;
  /** The check works on a `Draft` of the whole value, because users' code can reach all of it. */
  drafted?: boolean;
}

/**
 * What the parts of one checker's source share. Nothing from a schema may enter that source but through `literal`
 * or `bind`.
 */
export class Program {
  readonly tree: RuleTree;
  readonly settings: Settings;
  /** Gives the code for a place. It is handed in so that rules can hold rules without importing each other. */
  readonly emit: (place: Place) => string;
  /** The two keywords in an `$$async` schema, and else nothing. */
  readonly async: string;
  readonly await: string;
  /** The source of the function for each recursive rule, and what it was made for. */
  readonly functions: { place: Place; source: string }[] = [];
  /** What the generated code turned out to need. */
  readonly needs = { context: false, draft: false, parent: false };

  readonly #bound = new Map<unknown, string>();
  readonly #sites: Describe[] = [];
  readonly #note = noteAt(this.#sites);
  readonly #assigned = new Set<string>();
  #variables = 0;

  constructor(tree: RuleTree, settings: Settings, emit: Program["emit"]) {
    this.tree = tree;
    this.settings = settings;
    this.emit = emit;
    this.async = tree.async ? "async " : "";
    this.await = tree.async ? "await " : "";
  }

  /** A name that is used nowhere else. */
  variable(prefix: string): string {
    return `${prefix}${++this.#variables}`;
  }

  /** Every change of a value goes through here, so that no code is made to copy what cannot change. */
  assign(variable: string, expression: string): string {
    this.#assigned.add(variable);
    return `${variable} = ${expression};`;
  }

  isAssigned(variable: string): boolean {
    return this.#assigned.has(variable);
  }

  /** The name under which the generated code finds a value. */
  bind(value: unknown): string {
    if (!this.#bound.has(value)) this.#bound.set(value, this.variable("$"));
    return this.#bound.get(value) as string;
  }

  literal(value: unknown): string {
    if (typeof value === "string") return JSON.stringify(value);
    return value == null || typeof value === "number" || typeof value === "boolean" ? String(value) : this.bind(value);
  }

  call(fn: (...parameters: never[]) => unknown, ...parameters: string[]): string {
    return `${this.bind(fn)}(${parameters.join(", ")})`;
  }

  /** Code that adds a finding to `log`. It is kept short, as parsing it is most of what a schema costs at start-up. */
  note(describe: Describe, { variables }: Path, actual: string, expected?: string): string {
    const rest =
      variables.length > 0 ? `,${expected ?? "void 0"},[${variables.join()}]` : expected ? `,${expected}` : "";
    return `log=${this.bind(this.#note)}(log,${this.#sites.push(describe) - 1},${actual}${rest});`;
  }

  /** Evaluates the source of a function, in the scope of all that was bound. */
  link(source: string): unknown {
    const functions = this.functions.map((entry) => entry.source).join("\n");
    // oxlint-disable-next-line typescript/no-implied-eval -- Generating the checker is the purpose of this class.
    const create = new Function(...this.#bound.values(), `"use strict";\n${functions}\nreturn ${source};`);
    return create(...this.#bound.keys());
  }
}
