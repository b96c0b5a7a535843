import { isKeyed } from "../../../schema/json-schema.ts";
import { isPattern, isPlainKeyword } from "../../../schema/keywords.ts";
import type { JsonSchema } from "../../../schema/types.ts";

const MAX_DATA_DEPTH = 32;

const HOLDS_ONE =
  /^(items|contains|additionalProperties|propertyNames|unevaluated(Items|Properties)|not|if|then|else)$/;
const HOLDS_LIST = /^(prefixItems|allOf|anyOf|oneOf)$/;
/** The keywords that hold schemas by name, each with the names that it may keep. */
const HOLDS_NAMED = new Map<string, (name: string) => boolean>([
  ["properties", () => true],
  ["patternProperties", (name) => isPattern(name) && !isReserved(name)],
  ["dependentSchemas", (name) => !isReserved(name)],
]);

/** The well-formed keywords of a schema, except references such as `$ref`. `inner` replaces each schema within. */
export function wellFormed(schema: JsonSchema, inner: (schema: unknown) => unknown): JsonSchema {
  function keptOf(keyword: string, value: unknown): unknown {
    // Zod writes `readOnly` for a frozen value, and to OpenAPI it means that a client must not send the field.
    if (keyword === "readOnly" || keyword === "writeOnly") return undefined;
    if (isPlainKeyword(keyword, value)) return isData(value) ? value : undefined;
    if (HOLDS_ONE.test(keyword)) return inner(value);
    if (HOLDS_LIST.test(keyword)) return Array.isArray(value) && value.length > 0 ? value.map(inner) : undefined;
    const allows = HOLDS_NAMED.get(keyword);
    if (!allows || !isKeyed(value)) return undefined;
    const entries = Object.entries(value).filter(([name]) => allows(name));
    return Object.fromEntries(entries.map(([name, item]) => [name, inner(item)]));
  }
  const read = Object.entries(schema).map(([keyword, value]) => [keyword, keptOf(keyword, value)]);
  return Object.fromEntries(read.filter(([, value]) => value !== undefined));
}

/** Tools follow a `$ref` wherever they find one, also in a default. */
function isData(value: unknown, depth = 0): boolean {
  if (typeof value !== "object" || value === null) return true;
  return (
    depth < MAX_DATA_DEPTH && Object.entries(value).every(([key, item]) => !isReserved(key) && isData(item, depth + 1))
  );
}

const RESERVED = new Set(["$ref", "$id", "$anchor", "$dynamicRef", "$dynamicAnchor"]);

/** Whether OpenAPI tools take a key of this name for a keyword, wherever in a document it is. */
export const isReserved = (name: string) => RESERVED.has(name);

/** A replacer for `JSON.stringify`. It declares a field with a reserved name by a pattern, which means the same. */
export function disguiseReserved(_key: string, value: unknown): unknown {
  if (!isKeyed(value) || !isKeyed(value.properties)) return value;
  const entries = Object.entries(value.properties);
  // Text there is a real keyword, in the schema of a field that is named `properties`.
  const reserved = entries.filter(([name, schema]) => isReserved(name) && typeof schema !== "string");
  if (reserved.length === 0) return value;
  const patterns = Object.fromEntries(reserved.map(([name, schema]) => [`^\\${name}$`, schema]));
  return {
    ...value,
    properties: Object.fromEntries(entries.filter(([name]) => !isReserved(name))),
    patternProperties: { ...Object(value.patternProperties), ...patterns },
  };
}
