import { compile } from "../../schema/compile.ts";

/** The sanitized value, or each issue as `"type field"`. */
export function outcome(result) {
  return result.issues ? result.issues.map(({ type, field }) => (field ? `${type} ${field}` : type)) : result.value;
}

/** The outcome for a field `a` under one rule. An accepted value is given as `{ value }`. */
export function checkField(rule, a, options?) {
  const result = compile({ a: rule }, options)({ a });
  return result.issues ? outcome(result) : { value: result.value.a };
}

/** Makes any write to the value, at any depth, throw. */
export function frozen(value) {
  if (typeof value === "object" && value !== null) Object.values(Object.freeze(value)).forEach(frozen);
  return value;
}
