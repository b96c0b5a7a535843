import type { FieldBound, Rule } from "../tree/rule.ts";
import { branchesOf, rulesAt } from "../tree/walk.ts";
import { reviveDate, toDate, toNumber } from "./conversions.ts";

/**
 * Reads a `$field` bound from the value as it was sent, with the default and the conversion of the field's own rule,
 * so that the order of the fields does not matter. A date gives its time.
 *
 * The reader gives `undefined` where there is no bound: the field is absent, or its own rule refuses it. It gives
 * `NaN`, which no value meets, for a field that passes its rule and cannot serve as a bound.
 */
export function boundReader(root: Rule, { keys }: FieldBound, type: "number" | "date") {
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
