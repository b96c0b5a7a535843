import type { Rule } from "../../fastest/tree/rule.ts";
import type { JsonSchema } from "../../types.ts";
import { annotationsOf } from "../from-rules.ts";
import { isScalar } from "../scalars.ts";
import { type Describer, describeContainer, mayBeRemoved } from "./containers.ts";
import { describeReceived, describeSent } from "./scalars.ts";

/**
 * Describes a rule and all within it. The result shares parts with other results. Scalars go by way of Zod; what holds
 * them is put together here, since Zod has no `if`, `contains` or `minProperties`, and is slow to build.
 */
export function rulesToJsonSchema(root: Rule, received: boolean): JsonSchema {
  const names = new Map<Rule, string>();
  const $defs: Record<string, JsonSchema> = {};

  function spelt(rule: Rule): JsonSchema {
    if (!isScalar(rule)) return describeContainer(rule, describe);
    return received ? describeReceived(rule) : describeSent(rule);
  }

  function reference(rule: Rule): JsonSchema {
    let name = names.get(rule);
    if (name === undefined) {
      name = `schema${names.size}`;
      names.set(rule, name);
      $defs[name] = spelt(rule);
    }
    return { $ref: `#/$defs/${name}` };
  }

  function annotated(json: JsonSchema, rule: Rule, mayBeNull: boolean): JsonSchema {
    return { ...(mayBeNull ? orNull(json) : json), ...annotationsOf(rule) };
  }

  const admitsNull = (rule: Rule) => rule.nullable || (received ? mayBeRemoved(rule) : rule.default !== undefined);
  const within = (rule: Rule) => (rule.recursive ? reference(rule) : spelt(rule));
  const describe: Describer = {
    received,
    member: (rule) => annotated(within(rule), rule, admitsNull(rule)),
    value: (rule) => annotated(within(rule), rule, false),
  };

  const isSetOfFields = root.type === "object" && root.schema.$$root !== true;
  // The root is spelt out even if it is recursive, so that readers find its fields without following a reference.
  const json = annotated(spelt(root), root, !isSetOfFields && admitsNull(root));
  return names.size > 0 ? { ...json, $defs } : json;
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
