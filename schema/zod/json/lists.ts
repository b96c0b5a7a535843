import type { Rule, SequenceStep } from "../../fastest/rule-tree.ts";
import type { JsonSchema } from "../../types.ts";
import { isLiteral } from "../scalars.ts";
import { lengthRange } from "../strings.ts";
import type { Describer } from "./describer.ts";

export function describeArray(rule: Rule<"array">, describe: Describer): JsonSchema {
  const { min, max } = lengthRange(rule, !rule.empty);
  const allowed = rule.enum?.filter((value) => value === null || isLiteral(value));
  const item = allOf([
    rule.items && describe.member(rule.items),
    allowed && (allowed.length ? { enum: allowed } : { not: {} }),
  ]);
  const wanted = [
    rule.contains === undefined ? undefined : { const: rule.contains },
    // In a result, `some` would be described as closed to the fields that `items` keeps.
    rule.some && !describe.received ? describe.member(rule.some) : undefined,
  ];
  const [contains, alsoContains] = wanted.filter((schema) => schema !== undefined);
  const own = {
    type: "array",
    items: Object.keys(item).length > 0 ? item : undefined,
    minItems: min,
    maxItems: max,
    uniqueItems: rule.unique || undefined,
    contains,
  };
  const list = allOf([
    own,
    alsoContains && { contains: alsoContains },
    rule.sequence && sequence(rule.sequence, rule.repeat, describe),
  ]);

  const takesOne = rule.convert && !describe.received && (min ?? 0) <= 1 && max !== 0;
  if (!takesOne) return list;
  const single = allOf([item, ...wanted]);
  const isScalar = [single.type].flat().every((type) => type !== undefined && type !== "array" && type !== "null");
  return { anyOf: [list, isScalar ? single : allOf([single, { not: { type: ["array", "null"] } }])] };
}

/** The steps up to the first quantifier have a fixed place. The order of the others cannot be described. */
function sequence(steps: SequenceStep[], repeat: boolean, describe: Describer): JsonSchema {
  const firstLoose = repeat ? 0 : steps.findIndex((step) => step.optional || step.many);
  const schemas = steps.map((step) => describe.member(step.rule));
  const placed = schemas.slice(0, firstLoose === -1 ? steps.length : firstLoose);
  const loose = schemas.slice(placed.length);
  return {
    prefixItems: placed.length > 0 ? placed : undefined,
    items: loose.length > 1 ? { anyOf: loose } : (loose[0] ?? false),
    minItems: repeat ? undefined : steps.filter((step) => !step.optional).length,
    maxItems: repeat || steps.some((step) => step.many) ? undefined : steps.length,
  };
}

export function describeTuple({ items, empty }: Rule<"tuple">, describe: Describer): JsonSchema {
  if (!items) return { type: "array", minItems: empty ? undefined : 1 };
  const prefixItems = items.map((item) => describe.member(item));
  const whole = { type: "array", prefixItems, items: false, minItems: items.length, maxItems: items.length };
  return empty ? { anyOf: [whole, { type: "array", maxItems: 0 }] } : whole;
}

/** One schema that asks for all of these: merged where their keywords do not clash. */
function allOf(schemas: (JsonSchema | undefined)[]): JsonSchema {
  const parts = schemas.filter((schema) => schema !== undefined);
  const keywords = parts.flatMap((part) => Object.entries(part).filter(([, value]) => value !== undefined));
  const merged = Object.fromEntries(keywords);
  const [first, ...others] = parts;
  if (Object.keys(merged).length === keywords.length) return merged;
  return first?.allOf ? { allOf: parts } : { ...first, allOf: others };
}
