import { z } from "zod";
import { Draft } from "../draft.ts";
import type { Rule } from "../fastest/tree/rule.ts";
import { isScalar, present, type ScalarRule, scalarToZod } from "./scalars.ts";
import { lengthRange } from "./strings.ts";

type Convert = (rule: Rule) => z.ZodType;

/** Whether a rule needs more than Zod can say: the user's code, another field, or an algorithm of the checker's. */
export function isBeyondZod(rule: Rule): boolean {
  if (rule.custom.length > 0 || typeof rule.default === "function") return true;
  const { min, max, length, equal, notEqual } = rule as Partial<Record<string, unknown>>;
  if ([min, max, length, equal, notEqual].some((bound) => typeof bound === "object")) return true;
  switch (rule.type) {
    case "array":
      return rule.sequence !== undefined;
    case "equal":
      return rule.field !== undefined;
    case "object":
      return rule.minProps !== undefined && countDefaults(rule) > 0;
    default:
      return ["custom", "objectID", "plugin"].includes(rule.type);
  }
}

/**
 * The Zod schema of a rule and all within it. With `checkerFollows`, it leaves to the checker what cannot be done twice
 * or on a guess: filling in defaults, and choosing between branches.
 */
export function rulesToZod(root: Rule, checkerFollows: boolean): z.ZodType {
  const converted = new Map<Rule, z.ZodType>();

  function convert(rule: Rule): z.ZodType {
    let schema = converted.get(rule);
    if (!schema) {
      schema = withPresence(rule.recursive ? z.lazy(() => own(rule)) : own(rule), rule);
      const annotations = annotationsOf(rule);
      if (Object.keys(annotations).length > 0) schema = schema.meta(annotations);
      converted.set(rule, schema);
    }
    return schema;
  }

  function own(rule: Rule): z.ZodType {
    if (isScalar(rule)) return scalarToZod(rule);
    if (!checkerFollows) return containerToZod(rule, convert);
    if (rule.type === "multi" || rule.type === "if") return z.unknown();
    return containerToZod(rule.type === "array" ? { ...rule, some: undefined } : rule, convert);
  }

  function withPresence(schema: z.ZodType, rule: Rule): z.ZodType {
    if (rule.default === undefined) {
      const nullable = rule.nullable ? schema.nullable() : schema;
      return rule.optional ? nullable.optional() : nullable;
    }
    if (checkerFollows) return schema.nullish();
    const fresh = () => new Draft(rule.default).value;
    const defaulted = schema.nullable().default(fresh);
    return rule.nullable ? defaulted : defaulted.overwrite((value) => value ?? fresh());
  }

  return convert(root);
}

/** What a rule says to readers, in JSON Schema's words. */
export function annotationsOf({ label, description, default: fallback, schema }: Rule) {
  return {
    ...(label !== undefined && { title: label }),
    ...(description !== undefined && { description }),
    ...(fallback !== undefined && typeof fallback !== "function" && { default: fallback }),
    ...(Array.isArray(schema.examples) && { examples: schema.examples }),
    ...(schema.deprecated === true && { deprecated: true }),
  };
}

/** The schema of a value that is neither absent nor `null`. `convert` gives those of the rules inside. */
function containerToZod(rule: Exclude<Rule, ScalarRule>, convert: Convert): z.ZodType {
  switch (rule.type) {
    case "array":
      return array(rule, convert);
    case "if":
      return conditional(rule, convert);
    case "multi": {
      const union = z.union(rule.rules.map(convert));
      // Whether the value may be missing is for the list to say, not for one of its rules.
      return rule.rules.some((branch) => branch.nullable || mayBeLeftOut(branch)) ? present().pipe(union) : union;
    }
    case "object":
      return object(rule, convert);
    case "record":
      return z.record(z.string().pipe(convert(rule.key) as z.ZodType<string, string>), convert(rule.value));
    case "tuple":
      return tuple(rule, convert);
    case "union": {
      const cases = rule.cases.map(({ rule: props, values }) =>
        object(props as Rule<"object">, convert, { [rule.discriminator]: z.literal(values) }),
      );
      return z.discriminatedUnion(rule.discriminator, cases as [z.ZodObject]);
    }
  }
}

function object(rule: Rule<"object">, convert: Convert, fixed: z.ZodRawShape = {}): z.ZodObject {
  const fields = [...(rule.props ?? [])].map(([key, prop]) => [key, unlessInherited(key, convert(prop))]);
  const shape = { ...Object.fromEntries(fields), ...fixed };
  let schema: z.ZodObject;
  if (rule.others) schema = z.object(shape).catchall(convert(rule.others));
  else if (rule.strict === "remove") schema = z.object(shape);
  else schema = rule.strict ? z.strictObject(shape) : z.looseObject(shape);

  const { minProps = 0, maxProps = Infinity } = rule;
  if (minProps === 0 && maxProps === Infinity) return schema;
  const min = minProps - countDefaults(rule);
  const count = (value: object) => Object.keys(value).length;
  return schema
    .refine((value) => count(value) >= min, `Expected at least ${minProps} fields`)
    .refine((value) => count(value) <= maxProps, `Expected at most ${maxProps} fields`);
}

/** For a field such as `constructor` that was not sent, Zod would check the function that every object inherits. */
function unlessInherited(key: string, schema: z.ZodType): z.ZodType {
  const inherited: unknown = Reflect.get(Object.prototype, key);
  return inherited ? z.preprocess((value) => (value === inherited ? undefined : value), schema) : schema;
}

/** Fields with a default count towards `minProps` without being sent. */
export function countDefaults(rule: Rule<"object">): number {
  return [...(rule.props?.values() ?? [])].filter((prop) => prop.default !== undefined).length;
}

function array(rule: Rule<"array">, convert: Convert): z.ZodType {
  const { min, max } = lengthRange(rule, !rule.empty);
  let schema = z.array(rule.items ? convert(rule.items) : z.unknown());
  if (min !== undefined) schema = schema.min(min);
  if (max !== undefined) schema = schema.max(max);
  if (rule.some) {
    const some = convert(rule.some);
    schema = schema.refine((items) => items.some((item) => some.safeParse(item).success), "No item meets the rule");
  }

  const { contains, unique, enum: allowed } = rule;
  if (!rule.convert && !unique && !allowed && contains === undefined) return schema;
  // These look at the items as they were sent, before their own rule has sanitized them.
  return z.preprocess((value, ctx) => {
    const items = rule.convert && value != null && !Array.isArray(value) ? [value] : value;
    if (!Array.isArray(items)) return items;
    if (unique && new Set(items).size < items.length) ctx.addIssue("Expected unique items");
    if (contains !== undefined && !items.includes(contains)) ctx.addIssue(`Expected ${JSON.stringify(contains)} in it`);
    if (allowed && !items.every((item) => allowed.includes(item))) {
      ctx.addIssue(`Expected only items of ${JSON.stringify(allowed)}`);
    }
    return items;
  }, schema);
}

function tuple({ items, empty }: Rule<"tuple">, convert: Convert): z.ZodType {
  if (!items) return empty ? z.array(z.unknown()) : z.array(z.unknown()).min(1);
  const schema = z.tuple(items.map(convert) as [z.ZodType]);
  // Zod lets optional items at the end be left out.
  const whole = items.some(mayBeLeftOut) ? z.array(z.unknown()).length(items.length).pipe(schema) : schema;
  return empty ? z.union([whole, z.tuple([])]) : whole;
}

function mayBeLeftOut(rule: Rule): boolean {
  return rule.optional || rule.default !== undefined;
}

function conditional(rule: Rule<"if">, convert: Convert): z.ZodType {
  const condition = convert(rule.condition);
  const [whenMet, otherwise] = [rule.whenMet, rule.otherwise].map((branch) => branch && convert(branch));
  return present().transform((value, ctx) => {
    const result = (condition.safeParse(value).success ? whenMet : otherwise)?.safeParse(value);
    for (const issue of result?.error?.issues ?? []) ctx.addIssue({ ...issue });
    return result ? result.data : value;
  });
}
