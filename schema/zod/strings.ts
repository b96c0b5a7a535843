import { z } from "zod";
import type { Bound, Rule } from "../fastest/rule-tree.ts";
import { portablePattern } from "./portable-pattern.ts";

type TextCheck = z.core.$ZodCheck<string>;

/** What a rule asks of a string, once its sanitizers have run. */
interface Demands {
  sanitizers?: ((text: string) => string)[];
  min?: Bound | undefined;
  max?: Bound | undefined;
  patterns: (RegExp | undefined)[];
  values?: unknown[] | undefined;
  format?: string;
}

// These accept what fastest-validator's patterns accept, in linear time.
const FLAG_PATTERNS = {
  numeric: /^-?[0-9]+(\.[0-9]+)?$/,
  alpha: /^[a-zA-Z]+$/,
  alphanum: /^[a-zA-Z0-9]+$/,
  alphadash: /^[a-zA-Z0-9_-]+$/,
  hex: /^([0-9a-fA-F]{2})+$/,
  singleLine: /^[^\n]*$/,
  base64: /^([A-Za-z0-9+\\/]{4})*([A-Za-z0-9+\\/]{2}==|[A-Za-z0-9+/]{3}=)?$/,
};
const EMAIL = /^\S[^\s@]*@\S[^\s.]*\.\S+$/;
const URL = /^https?:\/\/\S/;
const MAC = /^(([\da-f]{2,}-){5}|([\da-f]{2,}:){5})[\da-f]{2}$|^([\da-f]{4,}\.){2}[\da-f]{4}$/i;

/** The rules that take a string. */
export const stringRules = {
  currency: (rule: Rule<"currency">) => text({ patterns: [rule.pattern] }),
  luhn: () => text({ patterns: [/[1-9]/] }),
  mac: () => text({ patterns: [MAC] }),
  url: (rule: Rule<"url">) => orEmpty(text({ patterns: [URL], format: "uri" }), rule.empty),
  uuid: (rule: Rule<"uuid">) => text({ patterns: [uuidPattern(rule.version)], format: "uuid" }),

  email({ min, max, normalize, precise, empty }: Rule<"email">) {
    const sanitizers = normalize ? [(email: string) => email.trim().toLowerCase()] : [];
    return orEmpty(text({ sanitizers, min, max, patterns: [precise ? /@/ : EMAIL], format: "email" }), empty);
  },

  string(rule: Rule<"string">) {
    const sanitizers = sanitizersOf(rule);
    const flagged = Object.entries(FLAG_PATTERNS).filter(([flag]) => rule[flag as keyof typeof FLAG_PATTERNS]);
    const contains = rule.contains ? new RegExp(rule.contains.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&")) : undefined;
    const demands = {
      ...lengthRange(rule, rule.empty === false),
      patterns: [rule.pattern, contains, ...flagged.map(([, pattern]) => pattern)],
      values: rule.enum,
    };
    const admitsEmpty = rule.empty === true;
    if (!rule.convert && !admitsEmpty) return text({ ...demands, sanitizers });

    const sanitize = (value: unknown) => {
      const converted = rule.convert && value != null ? Reflect.apply(String, undefined, [value]) : value;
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
  const checks: TextCheck[] = sanitizers.map((step) => z.overwrite(step));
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

function sanitizersOf(rule: Rule<"string">): ((text: string) => string)[] {
  const steps: [unknown, (text: string) => string][] = [
    [rule.trim, (value) => value.trim()],
    [rule.trimLeft, (value) => value.trimStart()],
    [rule.trimRight, (value) => value.trimEnd()],
    [rule.padStart, (value) => value.padStart(rule.padStart ?? 0, rule.padChar)],
    [rule.padEnd, (value) => value.padEnd(rule.padEnd ?? 0, rule.padChar)],
    [rule.lowercase, (value) => value.toLowerCase()],
    [rule.uppercase, (value) => value.toUpperCase()],
    [rule.localeLowercase, (value) => value.toLocaleLowerCase()],
    [rule.localeUppercase, (value) => value.toLocaleUpperCase()],
  ];
  return steps.filter(([wanted]) => wanted).map(([, step]) => step);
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
