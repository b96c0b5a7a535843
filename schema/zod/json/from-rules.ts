import type { Rule, SequenceStep, UnionCase } from "../../fastest/tree/rule.ts";
import { branchesOf, rulesWithin } from "../../fastest/tree/walk.ts";
import type { JsonSchema } from "../../types.ts";
import { annotationsOf, countDefaults, isBeyondZod } from "../from-rules.ts";
import { isLiteral, isScalar } from "../scalars.ts";
import { lengthRange } from "../strings.ts";
import { describeReceived, describeSent } from "./scalars.ts";

/**
 * Describes a rule and all within it. The result shares parts with other results. Scalars go by way of Zod; what holds
 * them is put together here, since Zod has no `if`, `contains` or `minProperties`, and is slow to build.
 */
export function rulesToJsonSchema(root: Rule, received: boolean): JsonSchema {
  const describe = new Describer(received);
  const isSetOfFields = root.type === "object" && root.schema.$$root !== true;
  // The root is spelt out even if it is recursive, so that readers find its fields without following a reference.
  const own = spelt(root, describe);
  const json = isSetOfFields ? describe.value(root, own) : describe.member(root, own);
  return Object.keys(describe.$defs).length > 0 ? { ...json, $defs: describe.$defs } : json;
}

/** Describes the rules of one schema. A recursive rule goes into `$defs`. */
class Describer {
  /** Describes a result as the caller receives it: converted, with its defaults, and without undeclared fields. */
  readonly received: boolean;
  readonly $defs: Record<string, JsonSchema> = {};
  readonly #names = new Map<Rule, string>();

  constructor(received: boolean) {
    this.received = received;
  }

  /** Describes a rule, with `null` where it may be that. */
  member(rule: Rule, json = this.#within(rule)): JsonSchema {
    const admitsNull = rule.nullable || (this.received ? mayBeRemoved(rule) : rule.default !== undefined);
    return this.value(rule, admitsNull ? orNull(json) : json);
  }

  /** Describes the values of a rule other than `null`. */
  value(rule: Rule, json = this.#within(rule)): JsonSchema {
    return { ...json, ...annotationsOf(rule) };
  }

  #within(rule: Rule): JsonSchema {
    if (!rule.recursive) return spelt(rule, this);
    if (!this.#names.has(rule)) {
      const name = `schema${this.#names.size}`;
      this.#names.set(rule, name);
      this.$defs[name] = spelt(rule, this);
    }
    return { $ref: `#/$defs/${this.#names.get(rule)}` };
  }
}

/** Describes a value that is neither absent nor `null`. Keywords that do not apply are `undefined`. */
function spelt(rule: Rule, describe: Describer): JsonSchema {
  if (isScalar(rule)) return describe.received ? describeReceived(rule) : describeSent(rule);
  switch (rule.type) {
    case "array":
      return describeArray(rule, describe);
    case "if":
      return conditional(rule, describe);
    case "multi":
      return { anyOf: rule.rules.map((branch) => describe.value(branch)) };
    case "object":
      return object(rule, describe);
    case "record": {
      const names = describe.value(rule.key);
      const isOpen = JSON.stringify(names) === '{"type":"string"}';
      return {
        type: "object",
        propertyNames: isOpen ? undefined : names,
        additionalProperties: describe.member(rule.value),
      };
    }
    case "tuple":
      return describeTuple(rule, describe);
    case "union":
      return { type: "object", oneOf: rule.cases.map((each) => unionCase(each, rule.discriminator, describe)) };
  }
}

function object(rule: Rule<"object">, describe: Describer): JsonSchema {
  const { received } = describe;
  const props = [...(rule.props ?? [])];
  const required = props.filter(
    ([, prop]) => !prop.optional && (received ? !mayBeRemoved(prop) : prop.default === undefined),
  );
  const isClosed = rule.strict === true || (received && rule.props !== undefined);
  const removed = props.some(([, prop]) => mayBeRemoved(prop)) || rule.strict === "remove";
  return {
    type: "object",
    properties: rule.props && Object.fromEntries(props.map(([key, prop]) => [key, describe.member(prop)])),
    required: required.length > 0 ? required.map(([key]) => key) : undefined,
    additionalProperties: rule.others ? describe.member(rule.others) : isClosed ? false : undefined,
    minProperties: count((rule.minProps ?? 0) - (received ? 0 : countDefaults(rule))) || undefined,
    maxProperties: removed && !received ? undefined : count(rule.maxProps),
  };
}

function count(limit: number | undefined): number | undefined {
  return limit !== undefined && Number.isFinite(limit) ? Math.max(0, Math.floor(limit)) : undefined;
}

function unionCase({ rule, values }: UnionCase, key: string, describe: Describer): JsonSchema {
  const { properties, required = [], ...rest } = describe.value(rule) as { properties: object; required?: string[] };
  const tag = values.length === 1 ? { type: "string", const: values[0] } : { enum: values };
  const description = (rule as Rule<"object">).props?.get(key)?.description;
  return {
    ...rest,
    properties: { ...properties, [key]: { ...tag, description } },
    required: [...new Set([key, ...required])],
  };
}

function conditional(rule: Rule<"if">, describe: Describer): JsonSchema {
  const [whenMet, otherwise] = [rule.whenMet, rule.otherwise].map((branch) => branch && describe.value(branch));
  const type = whenMet?.type === otherwise?.type ? whenMet?.type : undefined;
  const base = type === undefined ? { not: { type: "null" } } : { type };
  // A condition that is described only roughly would send some values to the wrong branch.
  const isRough = describe.received || !rulesWithin(rule.condition).every(isFullyDescribed);
  if (isRough) return { ...base, anyOf: whenMet && otherwise && [whenMet, otherwise] };
  return { ...base, if: describe.value(rule.condition), then: whenMet, else: otherwise };
}

function isFullyDescribed(rule: Rule): boolean {
  if (rule.type !== "array") return rule.type !== "luhn" && !isBeyondZod(rule);
  const isOrderLost = rule.sequence?.some((step) => rule.repeat || step.optional || step.many);
  return !isOrderLost && !isBeyondZod({ ...rule, sequence: undefined });
}

/** Whether the checker may take the value away: `["string", "forbidden|remove"]` keeps only a string. */
function mayBeRemoved(rule: Rule): boolean {
  return rule.type === "forbidden"
    ? rule.remove
    : branchesOf(rule).some((branch) => !branch.recursive && mayBeRemoved(branch));
}

function describeArray(rule: Rule<"array">, describe: Describer): JsonSchema {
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

function describeTuple({ items, empty }: Rule<"tuple">, describe: Describer): JsonSchema {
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

/** Keywords that would still refuse `null` if it were added to `type`. */
const STRICT_ABOUT_NULL = ["$ref", "allOf", "anyOf", "oneOf", "if", "const", "not"];

function orNull(json: JsonSchema): JsonSchema {
  const text = json.type === undefined ? JSON.stringify(json) : undefined;
  if (text === "{}" || text === '{"not":{"type":"null"}}') return {};
  if (text === '{"not":{}}') return { type: "null" };
  if (Array.isArray(json.anyOf) && Object.keys(json).length === 1) return { anyOf: [...json.anyOf, { type: "null" }] };
  if (STRICT_ABOUT_NULL.some((keyword) => json[keyword] !== undefined)) return { anyOf: [json, { type: "null" }] };
  return {
    ...json,
    ...(json.type !== undefined && { type: [json.type, "null"].flat() }),
    ...(Array.isArray(json.enum) && { enum: [...json.enum, null] }),
  };
}
