import type { RuleTree } from "../rule-tree.ts";
import { type Describe, noteAt } from "../runtime/log.ts";
import type { Path } from "../runtime/path.ts";
import type { Place } from "./place.ts";

export interface Settings {
  maxIssues: number;
  dropUndeclared: boolean;
  /** The check works on a `Draft` of the whole value, because users' code can reach all of it. */
  drafted: boolean;
}

/**
 * What the pieces of one checker's source share. Nothing from a schema may enter that source but through `literal`
 * or `bind`.
 */
export class Program {
  readonly tree: RuleTree;
  readonly settings: Settings;
  /** Gives the code for a place. It is handed in so that rules can hold rules without importing each other. */
  readonly emit: (place: Place) => string;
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
  }

  get async(): string {
    return this.tree.async ? "async " : "";
  }

  get await(): string {
    return this.tree.async ? "await " : "";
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
    let name = this.#bound.get(value);
    if (name === undefined) {
      name = this.variable("$");
      this.#bound.set(value, name);
    }
    return name;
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
