import { isPlainObject } from "../../plain-object.ts";
import { SchemaError } from "../../schema-error.ts";
import { didYouMean } from "../../spelling.ts";
import type { Instance, RuleSchema, UserFunction } from "../instance.ts";
import { parseShorthand } from "./long-form.ts";

/** One link of a chain of custom checks, with the schema that it is handed. */
export interface CustomCheck {
  run: UserFunction;
  schema: RuleSchema;
}

/** A bound taken from another field. */
export interface FieldBound {
  /** As written, such as `range.from`. */
  $field: string;
  /** The keys that lead there from the root. */
  keys: string[];
}

export type Bound = number | FieldBound;

/** What the options of one rule need from the tree that is being read. */
export interface TreeReader<Child> {
  instance: Instance;
  read(source: unknown, path: string): Child;
  /** Each `$field` met so far, to be held against the finished tree. */
  references: { bound: FieldBound; path: string }[];
}

/**
 * Reads the options of one rule. Each method gives `undefined` for an absent option, and throws for a faulty one.
 * `Child` is the type of the rules inside it.
 */
export class OptionReader<Child = unknown> {
  readonly schema: RuleSchema;
  readonly path: string;
  readonly #tree: TreeReader<Child>;

  constructor(schema: RuleSchema, path: string, tree: TreeReader<Child>) {
    this.schema = schema;
    this.path = path;
    this.#tree = tree;
  }

  fault(problem: string, cause?: unknown): never {
    throw new SchemaError(this.path, problem, cause === undefined ? undefined : { cause });
  }

  invalid(name: string, wanted: string): never {
    return this.fault(`${this.schema[name] == null ? "lacks" : "has an invalid"} "${name}": it must be ${wanted}.`);
  }

  /** An option that only `true` turns on. */
  flag(name: string): boolean {
    return this.schema[name] === true;
  }

  /** An option that any truthy value turns on. */
  truthy(name: string): boolean {
    return Boolean(this.schema[name]);
  }

  number(name: string): number | undefined {
    const value = this.schema[name];
    if (value == null) return undefined;
    const isNumeral = typeof value === "bigint" || (typeof value === "string" && value.trim() !== "");
    const number = isNumeral ? Number(value) : value;
    return typeof number === "number" && !Number.isNaN(number) ? number : this.invalid(name, "a number");
  }

  /** Takes numbers and booleans too, since a shorthand reads `padChar:0` as a number. */
  text(name: string): string | undefined {
    const value = this.schema[name];
    if (value == null) return undefined;
    const isText = typeof value === "string" || typeof value === "number" || typeof value === "boolean";
    return isText ? String(value) : this.invalid(name, "a string");
  }

  list(name: string): unknown[] | undefined {
    const value = this.schema[name];
    if (value == null) return undefined;
    return Array.isArray(value) ? [...value] : this.invalid(name, "an array");
  }

  map(name: string): RuleSchema | undefined {
    const value = this.schema[name];
    if (!value) return undefined;
    return typeof value === "object" ? (value as RuleSchema) : this.invalid(name, "an object");
  }

  constructorOf(name: string): UserFunction {
    const value = this.schema[name];
    return typeof value === "function" ? (value as UserFunction) : this.invalid(name, "a class");
  }

  bound(name: string): Bound | undefined {
    return this.fieldBound(name) ?? this.number(name);
  }

  fieldBound(name: string): FieldBound | undefined {
    const value = this.schema[name];
    if (!isPlainObject(value)) return undefined;
    const { $field } = value;
    const keys = typeof $field === "string" ? $field.match(/[^.[\]]+/g) : null;
    if (!keys) return this.invalid(name, 'a number, or a path such as { $field: "range.from" }');
    const bound = { $field: $field as string, keys };
    this.#tree.references.push({ bound, path: this.path });
    return bound;
  }

  pattern(name: string, flags?: string): RegExp | undefined {
    const value = this.schema[name];
    if (value == null) return undefined;
    if (value instanceof RegExp) return new RegExp(value);
    return typeof value === "string" ? this.regExp(value, flags) : this.invalid(name, "a RegExp or a string");
  }

  regExp(source: string, flags?: string): RegExp {
    try {
      return new RegExp(source, flags);
    } catch (error) {
      return this.fault(`has an invalid pattern. ${(error as Error).message}.`, error);
    }
  }

  /** A function, or a chain of functions and names from `customFunctions`. */
  checks(name: string): CustomCheck[] {
    const value = this.schema[name];
    if (typeof value === "function") return [{ run: value as UserFunction, schema: this.schema }];
    // Other values are left alone: schemas carry notes for other tools, and these may have any name.
    if (!Array.isArray(value)) return [];

    const { customFunctions } = this.#tree.instance;
    return value.map((link: unknown, index) => {
      if (typeof link === "function") return { run: link as UserFunction, schema: this.schema };
      const custom = typeof link === "string" ? parseShorthand(link) : link;
      if (!isPlainObject(custom) || typeof custom.type !== "string") {
        return this.invalid(name, "a function, or a list of functions and names of custom functions");
      }
      const run = Object.hasOwn(customFunctions, custom.type) ? customFunctions[custom.type] : undefined;
      if (run) return { run, schema: { ...this.schema, custom, index } };
      const hint = didYouMean(custom.type, Object.keys(customFunctions));
      return this.fault(`has unknown custom function ${JSON.stringify(custom.type)}.${hint}`);
    });
  }

  /** The rule under an option. `suffix` leads from this rule's path to that one's. */
  rule(name: string, suffix: string): Child | undefined {
    return this.schema[name] == null ? undefined : this.child(this.schema[name], suffix);
  }

  child(source: unknown, suffix: string): Child {
    return this.#tree.read(source, this.path === "" ? suffix.replace(/^\./, "") : this.path + suffix);
  }
}
