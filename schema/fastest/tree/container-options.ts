import { isPlainObject } from "../../plain-object.ts";
import type { RuleSchema } from "../instance.ts";
import type { OptionReader } from "./option-reader.ts";
import type { Rule, RuleOptions, SequenceStep, UnionCase } from "./rule.ts";

/** Reads the options of each rule that holds other rules. */
export const containerOptions = {
  array: (read) => ({
    convert: read.flag("convert"),
    empty: read.schema.empty !== false,
    min: read.bound("min"),
    max: read.bound("max"),
    length: read.bound("length"),
    contains: read.schema.contains ?? undefined,
    unique: read.flag("unique"),
    enum: read.list("enum"),
    items: read.rule("items", "[]"),
    some: read.rule("some", "[]"),
    sequence: sequenceSteps(read),
    repeat: read.flag("repeat"),
  }),

  if(read) {
    const condition = read.rule("if", "") ?? read.invalid("if", "a rule");
    const whenMet = read.rule("then", "");
    const otherwise = read.rule("else", "");
    return whenMet || otherwise ? { condition, whenMet, otherwise } : read.fault('needs a "then" or an "else" rule.');
  },

  multi(read) {
    const rules = read.list("rules");
    if (!rules?.length) return read.fault("needs at least one rule to choose from.");
    return { rules: rules.map((rule) => read.child(rule, "")) };
  },

  object(read) {
    const declared = read.map("properties") ?? read.map("props");
    const others = read.rule("others", ".*");
    const strict = read.schema.strict === "remove" ? ("remove" as const) : read.truthy("strict");
    return {
      props: declared && readProps(declared, read),
      strict: declared !== undefined && !others && strict,
      others,
      minProps: read.number("minProps"),
      maxProps: read.number("maxProps"),
    };
  },

  record: (read) => ({
    key: read.child(read.schema.key || "string", ".*"),
    value: read.child(read.schema.value || "any", ".*"),
  }),

  tuple(read) {
    const items = read.list("items");
    if (items?.length === 0) return read.invalid("items", "an array of at least one rule");
    return { empty: read.schema.empty !== false, items: items?.map((item, index) => read.child(item, `[${index}]`)) };
  },

  union(read) {
    const discriminator = read.text("discriminator") || read.invalid("discriminator", "the name of a field");
    const cases = Object.entries(read.map("cases") ?? {});
    if (cases.length === 0 || Array.isArray(read.schema.cases))
      return read.invalid("cases", "an object with the props of each case");
    return { discriminator, cases: cases.map(([key, props]) => readCase(key, props, discriminator, read)) };
  },
} satisfies { [Type in keyof RuleOptions]?: (read: OptionReader<Rule>) => RuleOptions[Type] };

function readProps(declared: RuleSchema, read: OptionReader<Rule>): Map<string, Rule> {
  const props = new Map<string, Rule>();
  for (const key of Object.keys(declared)) {
    if (!key.startsWith("$$")) props.set(key, read.child(declared[key], `.${key}`));
  }
  return props;
}

function readCase(key: string, props: unknown, discriminator: string, read: OptionReader<Rule>): UnionCase {
  if (!isPlainObject(props)) return read.fault(`has an invalid case ${JSON.stringify(key)}: it must be its props.`);
  // The keys of `cases` are always text, also where `1` or `true` was written.
  const literal = key === "true" || key === "false" ? key === "true" : Number(key);
  const values = String(literal) === key && key !== "NaN" ? [literal, key] : [key];
  const tag = values.length > 1 ? { type: "enum", values } : { type: "equal", value: key, strict: true };
  const { strict, others, messages } = read.schema;
  const object = { type: "object", strict: props.$$strict ?? strict, others, messages };
  return { values, rule: read.child({ ...object, props: { [discriminator]: tag, ...props } }, "") };
}

/** A shorthand and its quantifier, `"number|min:1+"`. After other options' values, the sign may be part of the text. */
const QUANTIFIED = /^((?:.*\|)?(?:[^|:]+|\s*(?:min|max|length|multipleOf):[^|:]+))([?+*])$/;

/** A quantifier is an entry of its own, `["number", "+"]`, or ends a shorthand, `["number+"]`. */
function sequenceSteps(read: OptionReader<Rule>): SequenceStep[] | undefined {
  const entries = read.list("sequence")?.flatMap((entry) => {
    const joined = typeof entry === "string" && QUANTIFIED.exec(entry);
    return joined ? joined.slice(1) : [entry];
  });
  if (!entries) return undefined;
  if (entries.length === 0) return read.invalid("sequence", "an array of at least one rule");
  if (typeof (read.schema.repeat ?? false) !== "boolean") return read.invalid("repeat", "true or false");

  const steps: SequenceStep[] = [];
  for (const entry of entries) {
    if (entry !== "?" && entry !== "+" && entry !== "*") {
      steps.push({ rule: read.child(entry, `[${steps.length}]`), optional: false, many: false });
      continue;
    }
    const step = steps.at(-1);
    if (!step || step.optional || step.many)
      return read.fault(`has a "${entry}" in its sequence that follows no rule.`);
    step.optional = entry !== "+";
    step.many = entry !== "?";
  }
  return steps;
}
