import type { Instance } from "../instance.ts";
import type { Bound, OptionReader } from "./option-reader.ts";
import type { ScalarOptions } from "./scalar-options.ts";

/** A node of the rule tree: `Rule` is any of them, `Rule<"string">` one type. */
export type Rule<Type extends RuleType = RuleType> = {
  [T in Type]: { type: T } & ReturnType<typeof commonOptions> & RuleOptions[T];
}[Type];

export type RuleType = keyof RuleOptions;

/** What each type of rule adds to the common options. Those that hold rules are written out, as they are recursive. */
export interface RuleOptions extends ScalarOptions {
  array: {
    convert: boolean;
    empty: boolean;
    min?: Bound;
    max?: Bound;
    length?: Bound;
    contains?: unknown;
    unique: boolean;
    enum?: unknown[];
    items?: Rule;
    some?: Rule;
    sequence?: SequenceStep[];
    /** The whole sequence may occur any number of times, or not at all. */
    repeat: boolean;
  };
  /** The condition only chooses: what it would sanitize is dropped. */
  if: { condition: Rule; whenMet?: Rule; otherwise?: Rule };
  multi: { rules: Rule[] };
  /** `strict` is false when there are no `props`, or there is a rule for `others`. */
  object: {
    props?: Map<string, Rule>;
    strict: boolean | "remove";
    others?: Rule;
    minProps?: number;
    maxProps?: number;
  };
  /** A rule that was added to the instance, or that replaces a built-in one. */
  plugin: { name: string };
  record: { key: Rule; value: Rule };
  /** With `empty`, `[]` passes whatever the items are. */
  tuple: { empty: boolean; items?: Rule[] };
  union: { discriminator: string; cases: UnionCase[] };
}

export interface SequenceStep {
  rule: Rule;
  /** Followed by `?` or `*`. */
  optional: boolean;
  /** Followed by `+` or `*`. */
  many: boolean;
}

export interface UnionCase {
  /** The discriminator values that choose this case: its key, and the number or boolean that the key spells. */
  values: (string | number | boolean)[];
  /** Declares the discriminator too. */
  rule: Rule;
}

/** Reads the options that every type of rule has. */
export function commonOptions(type: string, read: OptionReader, instance: Instance) {
  const { schema } = read;
  const optional = (schema.optional === true || schema.type === "forbidden") && schema.default == null;
  return {
    type,
    /** `undefined` passes as it is. False when there is a default. */
    optional,
    /** `null` passes as it is. Otherwise it counts as absent. */
    nullable: instance.opts.considerNullAsAValue
      ? schema.nullable !== false || (optional && schema.type === "forbidden")
      : schema.nullable === true || optional,
    /** What an absent value becomes, unchecked: a value, or a function that gives one. `undefined` for no default. */
    default: readDefault(type, read),
    label: read.truthy("label") ? read.text("label") : undefined,
    description: typeof schema.description === "string" ? schema.description : undefined,
    /** The rule's own messages, which win over the instance's. */
    messages: read.map("messages") as Record<string, string> | undefined,
    /** Run after the rule, also on an absent or refused value. */
    custom: read.checks("custom"),
    schema,
    /** The rule is written once and referred to. Every cycle has a rule so marked, and so is a large one that is reused. */
    recursive: false,
  };
}

/** fastest-validator takes a default through JSON. Only the `date` rule gets its `Date` back, as it does from JSON. */
function readDefault(type: string, read: OptionReader): unknown {
  const given = read.schema.default ?? undefined;
  if (given === undefined || typeof given === "function" || (type === "date" && given instanceof Date)) return given;
  try {
    return JSON.parse(JSON.stringify(given));
  } catch {
    return read.invalid("default", "a value that JSON can hold, or a function");
  }
}
