/** A rule as users write it in long form, with its alias and the instance's defaults merged in. */
export type RuleSchema = Record<string, unknown>;

/** A function that came with the schema: a custom check or a default. */
export type UserFunction = (...args: unknown[]) => unknown;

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

export interface CommonOptions {
  /** `undefined` passes as it is. False when there is a default. */
  optional: boolean;
  /** `null` passes as it is. Otherwise it counts as absent. */
  nullable: boolean;
  /** What an absent value becomes, unchecked: a value, or a function that gives one. `undefined` for no default. */
  default: unknown;
  label: string | undefined;
  description: string | undefined;
  /** The rule's own messages, which win over the instance's. */
  messages: Record<string, string> | undefined;
  /** Run after the rule, also on an absent or refused value. */
  custom: CustomCheck[];
  schema: RuleSchema;
  /** The rule is written once and referred to. Every cycle has a rule so marked, and so is a large one that is reused. */
  recursive: boolean;
}

interface LengthBounds {
  min?: Bound;
  max?: Bound;
  length?: Bound;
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

/** What each type of rule adds to the common options. */
export interface RuleOptions {
  any: object;
  array: LengthBounds & {
    convert: boolean;
    empty: boolean;
    contains?: unknown;
    unique: boolean;
    enum?: unknown[];
    items?: Rule;
    some?: Rule;
    sequence?: SequenceStep[];
    /** The whole sequence may occur any number of times, or not at all. */
    repeat: boolean;
  };
  boolean: { convert: boolean };
  class: { instanceOf: UserFunction };
  currency: { pattern: RegExp };
  custom: { check: CustomCheck[] };
  date: { convert: boolean; min?: FieldBound; max?: FieldBound };
  email: { empty: boolean; precise: boolean; normalize: boolean; min?: Bound; max?: Bound };
  enum: { values: unknown[] };
  /** Compares with the sibling `field` if there is one, else with `value`. */
  equal: { field?: string; value: unknown; strict: boolean };
  forbidden: { remove: boolean };
  function: object;
  /** The condition only chooses: what it would sanitize is dropped. */
  if: { condition: Rule; whenMet?: Rule; otherwise?: Rule };
  luhn: object;
  mac: object;
  multi: { rules: Rule[] };
  number: {
    convert: boolean;
    min?: Bound;
    max?: Bound;
    equal?: Bound;
    notEqual?: Bound;
    integer: boolean;
    positive: boolean;
    negative: boolean;
    multipleOf?: number;
  };
  /** `strict` is false when there are no `props`, or there is a rule for `others`. */
  object: {
    props?: Map<string, Rule>;
    strict: boolean | "remove";
    others?: Rule;
    minProps?: number;
    maxProps?: number;
  };
  objectID: { ObjectID: UserFunction; convert: boolean | "hexString" };
  /** A rule that was added to the instance, or that replaces a built-in one. */
  plugin: { name: string };
  record: { key: Rule; value: Rule };
  string: LengthBounds & {
    convert: boolean;
    trim: boolean;
    trimLeft: boolean;
    trimRight: boolean;
    padStart?: number;
    padEnd?: number;
    padChar: string;
    lowercase: boolean;
    uppercase: boolean;
    localeLowercase: boolean;
    localeUppercase: boolean;
    /** True lets `""` pass whatever the other options say; false refuses it. */
    empty?: boolean;
    pattern?: RegExp;
    contains?: string;
    enum?: unknown[];
    numeric: boolean;
    alpha: boolean;
    alphanum: boolean;
    alphadash: boolean;
    hex: boolean;
    singleLine: boolean;
    base64: boolean;
  };
  /** With `empty`, `[]` passes whatever the items are. */
  tuple: { empty: boolean; items?: Rule[] };
  union: { discriminator: string; cases: UnionCase[] };
  url: { empty: boolean };
  uuid: { version?: number };
}

export type RuleType = keyof RuleOptions;

/** A node of the rule tree: `Rule` is any of them, `Rule<"string">` one type. */
export type Rule<Type extends RuleType = RuleType> = {
  [T in Type]: { type: T } & CommonOptions & RuleOptions[T];
}[Type];
