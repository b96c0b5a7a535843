import { DECIMAL_PATTERN } from "../../text/scalars.ts";
import type { JsonSchema } from "../../types.ts";
import { type ScalarRule, scalarToZod } from "../scalars.ts";
import { zodToJsonSchema } from "./from-zod.ts";

// Building a Zod schema and describing it is slow, and most fields of an application repeat a few rules.
const described = new Map<string, JsonSchema>();
const MAX_REMEMBERED = 2000;
const NOT_OF_THE_VALUE = new Set(["schema", "optional", "nullable", "default", "label", "description", "messages"]);

/** Describes a value that is neither absent nor `null`, by way of Zod. The result is shared: copy it to change it. */
function describeScalar(rule: ScalarRule): JsonSchema {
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

/** A value as the checker hands it on. A loose `equal` leaves it in whatever spelling it had. */
export function describeReceived(rule: ScalarRule): JsonSchema {
  if (rule.type === "forbidden") return { not: {} };
  return rule.type === "equal" && !rule.strict ? { not: { type: "null" } } : describeScalar(rule);
}

/** A value as it is sent, with the other spellings that `convert` is meant for. */
export function describeSent(rule: ScalarRule): JsonSchema {
  const json = describeScalar(rule);
  if (!("convert" in rule) || rule.convert !== true) return json;
  switch (rule.type) {
    case "boolean":
      return { anyOf: [json, { enum: ["true", "false", "on", "off", "1", "0", 1, 0] }] };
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
