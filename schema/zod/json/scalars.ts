import { DECIMAL_PATTERN } from "../../text/scalars.ts";
import type { JsonSchema } from "../../types.ts";
import { BOOLEAN_SPELLINGS, type ScalarRule, scalarToZod } from "../scalars.ts";
import { zodToJsonSchema } from "./from-zod.ts";

// Building a Zod schema and describing it is slow, and most fields of an application repeat a few rules.
const described = new Map<string, JsonSchema>();
const MAX_REMEMBERED = 2000;
const NOT_OF_THE_VALUE = new Set(["schema", "optional", "nullable", "default", "label", "description", "messages"]);

/** Describes a value that is neither absent nor `null`, by way of Zod. The result is shared: copy it to change it. */
export function describeScalar(rule: ScalarRule): JsonSchema {
  const options = Object.entries(rule).filter(([name, value]) => value !== undefined && !NOT_OF_THE_VALUE.has(name));
  const key = JSON.stringify(options) + ("pattern" in rule ? String(rule.pattern) : "");
  let json = described.get(key);
  if (!json) {
    const { $schema: _dialect, ...keywords } = zodToJsonSchema(scalarToZod(rule), "input");
    json = keywords;
    if (described.size >= MAX_REMEMBERED) described.clear();
    described.set(key, json);
  }
  return json;
}

/** Adds the other spellings that a rule with `convert` is meant to be sent. */
export function withConvertible(json: JsonSchema, rule: ScalarRule): JsonSchema {
  if (!("convert" in rule) || rule.convert !== true) return json;
  switch (rule.type) {
    case "boolean":
      return { anyOf: [json, { enum: [...BOOLEAN_SPELLINGS.keys()] }] };
    case "date":
      return { anyOf: [json, { type: "number" }] };
    case "number":
      return { anyOf: [json, { type: "string", pattern: DECIMAL_PATTERN }] };
    case "string":
      return { anyOf: [json, { type: "number" }, { type: "boolean" }] };
    default:
      return json;
  }
}
