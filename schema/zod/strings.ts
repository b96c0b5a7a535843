import { z } from "zod";
import { sanitizersOf, toText } from "../fastest/runtime/conversions.ts";
import { FORMATS, passesLuhn } from "../fastest/runtime/formats.ts";
import type { Bound } from "../fastest/tree/option-reader.ts";
import type { Rule } from "../fastest/tree/rule.ts";
import { portablePattern } from "./portable-pattern.ts";

type Sanitizer = (text: string) => string;

/** What a rule asks of a string, once its sanitizers have run. */
interface Demands {
  sanitizers?: Sanitizer[];
  min?: Bound;
  max?: Bound;
  patterns: (RegExp | undefined)[];
  values?: unknown[];
  format?: string;
}

const FORMAT_FLAGS = ["numeric", "alpha", "alphanum", "alphadash", "hex", "base64"] as const;
const SINGLE_LINE = /^[^\n]*$/;

/** The rules that take a string. */
export const stringRules = {
  currency: (rule: Rule<"currency">) => text({ patterns: [rule.pattern] }),
  luhn: () => z.string().refine(passesLuhn, "Expected a valid Luhn checksum"),
  mac: () => text({ patterns: [FORMATS.mac] }),
  url: (rule: Rule<"url">) => orEmpty(text({ patterns: [FORMATS.url], format: "uri" }), rule.empty),
  uuid: (rule: Rule<"uuid">) => text({ patterns: [uuidPattern(rule.version)], format: "uuid" }),

  email({ min, max, normalize, precise, empty }: Rule<"email">) {
    const sanitizers = normalize ? [(email: string) => email.trim().toLowerCase()] : [];
    const patterns = [precise ? FORMATS.preciseEmail : FORMATS.email];
    return orEmpty(text({ sanitizers, min, max, patterns, format: "email" }), empty);
  },

  string(rule: Rule<"string">) {
    const sanitizers = sanitizersOf(rule).map(([name, ...parameters]): Sanitizer => {
      const method = String.prototype[name] as (...parameters: unknown[]) => string;
      return (value) => method.apply(value, parameters);
    });
    const flagged = FORMAT_FLAGS.filter((flag) => rule[flag]).map((flag) => FORMATS[flag]);
    const contains = rule.contains ? new RegExp(rule.contains.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&")) : undefined;
    const demands = {
      ...lengthRange(rule, rule.empty === false),
      patterns: [rule.pattern, contains, rule.singleLine ? SINGLE_LINE : undefined, ...flagged],
      values: rule.enum,
    };
    const admitsEmpty = rule.empty === true;
    if (!rule.convert && !admitsEmpty) return text({ ...demands, sanitizers });

    const sanitize = (value: unknown) => {
      const converted = rule.convert && value != null ? toText(value) : value;
      return typeof converted === "string" ? sanitizers.reduce((result, step) => step(result), converted) : converted;
    };
    return z.preprocess(sanitize, orEmpty(text(demands), admitsEmpty));
  },
};

/** The lengths that `min`, `max` and `length` leave, without the bounds that are taken from another field. */
export function lengthRange(rule: Rule<"string" | "array">, nonEmpty: boolean): { min?: number; max?: number } {
  const lower = [rule.min, rule.length, nonEmpty ? 1 : undefined].filter(isFixed);
  const upper = [rule.max, rule.length].filter(isFixed);
  return {
    ...(lower.length > 0 && { min: Math.max(0, Math.ceil(Math.max(...lower))) }),
    ...(upper.length > 0 && { max: Math.max(0, Math.floor(Math.min(...upper))) }),
  };
}

export function isFixed(bound: Bound | undefined): bound is number {
  return Number.isFinite(bound);
}

function text({ sanitizers = [], min, max, patterns, values, format }: Demands): z.ZodType {
  const expressions = patterns.filter((pattern) => pattern !== undefined);
  const allowed = values?.filter((value) => typeof value === "string");
  const checks: z.core.$ZodCheck<string>[] = sanitizers.map((step) => z.overwrite(step));
  if (isFixed(min)) checks.push(z.minLength(min));
  if (isFixed(max)) checks.push(z.maxLength(max));
  checks.push(...expressions.map((pattern) => z.regex(pattern)));
  if (allowed) checks.push(z.refine((value) => allowed.includes(value), `Expected one of ${JSON.stringify(allowed)}`));
  if (checks.length === 0) return z.string();

  // Zod would write each pattern without its flags.
  const [pattern, ...more] = expressions.flatMap((expression) => portablePattern(expression) ?? []);
  const allOf = more.length > 0 ? more.map((other) => ({ pattern: other })) : undefined;
  const listed = allowed?.length === 0 ? { not: {} } : { enum: allowed };
  return z
    .string()
    .check(...checks)
    .register(z.globalRegistry, { format, pattern, allOf, ...listed });
}

function orEmpty(schema: z.ZodType, admitsEmpty: boolean): z.ZodType {
  return admitsEmpty && schema.def.checks ? z.union([schema, z.literal("")]) : schema;
}

/** Version 0 is the nil UUID, and versions 1, 2 and 6 may have any variant. */
function uuidPattern(version: number | undefined): RegExp {
  const hex = (count: number) => `[0-9a-fA-F]{${count}}`;
  const nil = "0{8}(-0{4}){3}-0{12}";
  const anyVariant = (digit: string | number) => `${digit}${hex(3)}-${hex(4)}`;
  const rfcVariant = (digit: string | number) => `${digit}${hex(3)}-[89abAB]${hex(3)}`;
  const around = (middle: string) => `${hex(8)}-${hex(4)}-${middle}-${hex(12)}`;
  if (version === undefined)
    return new RegExp(`^(${around(`(${anyVariant("[126]")}|${rfcVariant("[34578]")})`)}|${nil})$`);
  if (version === 0) return new RegExp(`^${nil}$`);
  return new RegExp(`^${around([1, 2, 6].includes(version) ? anyVariant(version) : rfcVariant(version))}$`);
}
