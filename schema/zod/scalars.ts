import { z } from "zod";
import { looselyEqual, toBoolean, toDate, toNumber } from "../fastest/runtime/conversions.ts";
import { multipleTest } from "../fastest/runtime/multiple-of.ts";
import type { Rule, RuleType } from "../fastest/tree/rule.ts";
import { reviveDate } from "../iso-date.ts";
import { isFixed, stringRules } from "./strings.ts";

const scalarRules = {
  ...stringRules,
  any: present,
  custom: present,
  plugin: present,
  class: (rule) => present().refine((value) => value instanceof rule.instanceOf, `Expected a ${rule.instanceOf.name}`),
  enum: (rule) => oneOf(rule.values),
  forbidden: (rule) => (rule.remove ? present().transform(() => undefined) : z.never()),
  function: () => present().refine((value) => typeof value === "function", "Expected a function"),
  objectID: () => present().meta({ type: "string", pattern: "^[0-9a-fA-F]{24}$", not: undefined }),

  boolean: (rule) => (rule.convert ? z.preprocess(toBoolean, z.boolean()) : z.boolean()),

  // z.date() would make Zod's own toJSONSchema throw.
  date: (rule) =>
    z
      .unknown()
      .transform(rule.convert ? unlessMissing(toDate) : reviveDate)
      .refine((date) => date instanceof Date && !Number.isNaN(date.getTime()), "Expected a date")
      .meta({ type: "string", format: "date-time" }),

  equal({ field, value, strict }) {
    if (field !== undefined) return present();
    if (strict) return oneOf([value]);
    const schema = present().refine((given) => looselyEqual(given, value), `Expected ${JSON.stringify(value)}`);
    return isLiteral(value) ? schema.meta({ type: typeof value, const: value, not: undefined }) : schema;
  },

  number(rule) {
    const { min, max, equal, notEqual, multipleOf } = rule;
    const checks: z.core.$ZodCheck<number>[] = [];
    if (isFixed(min)) checks.push(z.gte(min));
    if (isFixed(max)) checks.push(z.lte(max));
    if (rule.positive) checks.push(z.positive());
    if (rule.negative) checks.push(z.negative());
    // z.multipleOf() would admit 0.1 + 0.2 for 0.1, and z.int() refuse what is beyond 2 ** 53.
    if (multipleOf) checks.push(z.refine(multipleTest(multipleOf), `Expected a multiple of ${multipleOf}`));
    if (rule.integer) checks.push(z.refine(Number.isInteger, "Expected an integer"));
    if (isFixed(equal)) checks.push(z.refine((value) => value === equal, `Expected ${equal}`));
    if (isFixed(notEqual)) checks.push(z.refine((value) => value !== notEqual, `Expected anything but ${notEqual}`));

    const schema = z
      .number()
      .check(...checks)
      .register(z.globalRegistry, {
        ...(rule.integer && { type: "integer" }),
        ...(multipleOf && { multipleOf }),
        ...(isFixed(equal) && { const: equal }),
        ...(isFixed(notEqual) && { not: { const: notEqual } }),
      });
    return rule.convert ? z.preprocess(unlessMissing(toNumber), schema) : schema;
  },
} satisfies { [Type in RuleType]?: (rule: Rule<Type>) => z.ZodType };

/** A rule that holds no other rules. */
export type ScalarRule = Rule<keyof typeof scalarRules>;

export function isScalar(rule: Rule): rule is ScalarRule {
  return Object.hasOwn(scalarRules, rule.type);
}

/** The schema of a value that is neither absent nor `null`. */
export function scalarToZod(rule: ScalarRule): z.ZodType {
  return (scalarRules[rule.type] as (rule: ScalarRule) => z.ZodType)(rule);
}

export function present(): z.ZodType {
  return z
    .unknown()
    .refine((value) => value != null, { error: "Required", abort: true })
    .meta({ not: { type: "null" } });
}

/** A missing value is not converted, or `null` would pass as 0. */
function unlessMissing(convert: (value: unknown) => unknown): (value: unknown) => unknown {
  return (value) => (value == null ? value : convert(value));
}

export function isLiteral(value: unknown): value is string | number | boolean {
  return typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);
}

function oneOf(values: unknown[]): z.ZodType {
  const literals = [...new Set(values)].filter(isLiteral);
  if (literals.length === 0) return z.never();
  return literals.length > 1 && literals.every((value) => typeof value === "string")
    ? z.enum(literals)
    : z.literal(literals);
}
