import { z } from "zod";
import type { Rule, RuleType } from "../fastest/rule-tree.ts";
import { parseIsoDate } from "../iso-date.ts";
import { isFixed, stringRules } from "./strings.ts";

/** What `boolean|convert` reads as a boolean. */
export const BOOLEAN_SPELLINGS = new Map<unknown, boolean>([
  ...["true", "on", "1", 1].map((spelling) => [spelling, true] as const),
  ...["false", "off", "0", 0].map((spelling) => [spelling, false] as const),
]);

const scalarRules = {
  ...stringRules,
  any: present,
  custom: present,
  plugin: present,
  class: (rule) => present().refine((value) => value instanceof rule.instanceOf, `Expected a ${rule.instanceOf.name}`),
  enum: (rule) => oneOf(rule.values),
  forbidden: (rule) => (rule.remove ? z.unknown().transform(() => undefined) : z.never()),
  function: () => present().refine((value) => typeof value === "function", "Expected a function"),
  objectID: () => present().meta({ type: "string", pattern: "^[0-9a-fA-F]{24}$", not: undefined }),

  boolean: (rule) =>
    rule.convert ? z.preprocess((value) => BOOLEAN_SPELLINGS.get(value) ?? value, z.boolean()) : z.boolean(),

  // z.date() would make Zod's own toJSONSchema throw.
  date: (rule) =>
    z
      .unknown()
      .transform((value) => toDate(value, rule.convert))
      .refine((date) => date instanceof Date && !Number.isNaN(date.getTime()), "Expected a date")
      .meta({ type: "string", format: "date-time" }),

  equal({ field, value, strict }) {
    if (field !== undefined) return present();
    if (strict) return oneOf([value]);
    return isLiteral(value) ? present().meta({ type: typeof value, const: value, not: undefined }) : present();
  },

  number(rule) {
    const { min, max, equal, notEqual, multipleOf } = rule;
    const checks: z.core.$ZodCheck<number>[] = [];
    if (isFixed(min)) checks.push(z.gte(min));
    if (isFixed(max)) checks.push(z.lte(max));
    if (rule.positive) checks.push(z.positive());
    if (rule.negative) checks.push(z.negative());
    if (multipleOf) checks.push(z.multipleOf(multipleOf));
    if (isFixed(equal)) checks.push(z.refine((value) => value === equal, `Expected ${equal}`));
    if (isFixed(notEqual)) checks.push(z.refine((value) => value !== notEqual, `Expected anything but ${notEqual}`));
    // z.int() would also refuse what is beyond 2 ** 53.
    if (rule.integer) checks.push(z.refine(Number.isInteger, "Expected an integer"));

    const schema = z
      .number()
      .check(...checks)
      .register(z.globalRegistry, {
        ...(rule.integer && { type: "integer" }),
        ...(isFixed(equal) && { const: equal }),
        ...(isFixed(notEqual) && { not: { const: notEqual } }),
      });
    return rule.convert ? z.preprocess((value) => (value == null ? value : Number(value)), schema) : schema;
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

function toDate(value: unknown, convert: boolean): unknown {
  if (value == null || value instanceof Date) return value;
  if (!convert) return typeof value === "string" ? parseIsoDate(value) : value;
  const isTimestamp = Boolean((value as { length?: number }).length) && !Number.isNaN(Number(value));
  return new Date(isTimestamp ? Number(value) : (value as string));
}
