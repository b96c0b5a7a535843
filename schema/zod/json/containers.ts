import type { Rule, UnionCase } from "../../fastest/rule-tree.ts";
import { branchesOf, rulesWithin } from "../../fastest/tree/walk.ts";
import type { JsonSchema } from "../../types.ts";
import { type ContainerRule, countDefaults } from "../containers.ts";
import { isBeyondZod } from "../from-rules.ts";
import type { Describer } from "./describer.ts";
import { describeArray, describeTuple } from "./lists.ts";

/** Describes a value that is neither absent nor `null`. Keywords that do not apply are `undefined`. */
export function describeContainer(rule: ContainerRule, describe: Describer): JsonSchema {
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
export function mayBeRemoved(rule: Rule): boolean {
  return rule.type === "forbidden"
    ? rule.remove
    : branchesOf(rule).some((branch) => !branch.recursive && mayBeRemoved(branch));
}
