import { reviveDate } from "../../iso-date.ts";
import { toDate, toNumber } from "../runtime/conversions.ts";
import type { Describe } from "../runtime/log.ts";
import type { Bound, FieldBound } from "../tree/option-reader.ts";
import type { Rule } from "../tree/rule.ts";
import { branchesOf, rulesAt } from "../tree/walk.ts";
import { describeAt, type Place, refuseIf } from "./place.ts";

/** Up to this many values, comparing with each is quicker than a set. */
const FEW = 16;

type Operator = ">=" | "<=" | "===" | "!==";

/** The type of the issue, and how a measure must compare with the bound, if the rule has that bound. */
type Limit = [type: string, operator: Operator, bound: Bound | undefined];

/** Code that compares `measure`, which is code too, with each of the limits. */
export function limits(place: Place, measure: string, actual: string, list: Limit[]): string {
  const { program } = place;
  let code = "";
  for (const [type, operator, bound] of list) {
    if (bound === undefined) continue;
    if (typeof bound === "number") {
      const fixed = program.literal(bound);
      code += refuseIf(place, `!(${measure} ${operator} ${fixed})`, type, actual, fixed);
      continue;
    }
    const isDate = place.rule.type === "date";
    const read = boundReader(program.tree.root, bound, isDate ? "date" : "number");
    const limit = program.variable("limit");
    const refusal = describeAt(place, type);
    const describe: Describe = (finding) => {
      const number = finding.expected as number;
      const expected = Number.isNaN(number) ? bound.$field : isDate ? new Date(number).toISOString() : number;
      return { ...refusal({ ...finding, expected }), expectedField: bound.$field };
    };
    program.needs.context = true;
    code += `const ${limit} = ${program.call(read, "input", "context")};
      if (${limit} !== undefined && (Number.isNaN(${limit}) || !(${measure} ${operator} ${limit})))
        ${program.note(describe, place.path, actual, limit)}`;
  }
  return code;
}

/** The `min`, `max` and `length` of a string or a list. Issue types begin with `prefix`. */
export function lengthLimits(place: Place, prefix: string, rule: { min?: Bound; max?: Bound; length?: Bound }): string {
  const length = `${place.value}.length`;
  return limits(place, length, length, [
    [`${prefix}Min`, ">=", rule.min],
    [`${prefix}Max`, "<=", rule.max],
    [`${prefix}Length`, "===", rule.length],
  ]);
}

/** Code for whether `value` is one of `values`. */
export function isOneOf({ program }: Place, value: string, values: unknown[]): string {
  if (values.length > FEW) return `${program.bind(new Set(values))}.has(${value})`;
  return `(${values.map((member) => `${value} === ${program.literal(member)}`).join(" || ") || "false"})`;
}

/** Refuses with `type` unless `value` is one of `values`, if there are any. */
export function oneOf(place: Place, values: unknown[] | undefined, type: string, value: string, actual = value) {
  if (!values) return "";
  return refuseIf(place, `!${isOneOf(place, value, values)}`, type, actual, place.program.literal(values.join(", ")));
}

/**
 * Reads a `$field` bound from the value as it was sent, with the default and the conversion of the field's own rule,
 * so that the order of the fields does not matter. A date gives its time.
 *
 * The reader gives `undefined` where there is no bound: the field is absent, or its own rule refuses it. It gives
 * `NaN`, which no value meets, for a field that passes its rule and cannot serve as a bound.
 */
function boundReader(root: Rule, { keys }: FieldBound, type: "number" | "date") {
  const steps = keys.map((key, index) => {
    const found = rulesAt(root, keys.slice(0, index + 1));
    const fallback = found?.find((rule) => rule.default !== undefined);
    const wraps = found?.some((rule) => rule.type === "array" && rule.convert);
    return { key, fallback, wraps, mustBeOwn: key in Object.prototype };
  });
  const rules = rulesAt(root, keys)?.flatMap((rule) => (rule.type === "multi" ? branchesOf(rule) : rule));
  const converts = rules?.some((rule) => rule.type === type && rule.convert);
  const unusable = rules?.every((rule) => rule.type === type) ? undefined : Number.NaN;

  return (input: unknown, context?: unknown): number | undefined => {
    let value = input;
    for (const { key, fallback, wraps, mustBeOwn } of steps) {
      const parent = value as Record<string, unknown> | null | undefined;
      value = mustBeOwn && !Object.hasOwn(parent ?? {}, key) ? undefined : parent?.[key];
      if (fallback && (value === undefined || (value === null && !fallback.nullable))) {
        const given = fallback.default;
        value = typeof given === "function" ? given(fallback.schema, key, parent, context) : given;
      }
      if (wraps && value != null && !Array.isArray(value)) value = [value];
    }
    if (value == null) return undefined;

    const bound = type === "date" ? timeOf(converts ? toDate(value) : reviveDate(value)) : value;
    const number = converts ? toNumber(bound) : bound;
    return Number.isFinite(number) ? (number as number) : unusable;
  };
}

function timeOf(value: unknown): number {
  return value instanceof Date ? value.getTime() : Number.NaN;
}
