import { z } from "zod";
import { Draft } from "../draft.ts";
import type { Rule } from "../fastest/rule-tree.ts";
import { containerToZod, countDefaults } from "./containers.ts";
import { isScalar, scalarToZod } from "./scalars.ts";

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
      schema = annotate(withPresence(rule.recursive ? z.lazy(() => own(rule)) : own(rule), rule), rule);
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

function annotate(schema: z.ZodType, rule: Rule): z.ZodType {
  const annotations = annotationsOf(rule);
  return Object.keys(annotations).length > 0 ? schema.meta(annotations) : schema;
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
