import { listIn, mapIn, typeOf } from "../../../schema/json-schema.ts";
import type { JsonSchema } from "../../../schema/types.ts";
import { mergeRoot, type ObjectSchema } from "./root.ts";
import { mapSchemas, moveIntoWords } from "./words.ts";

/** What is in JSON Schema, and also in the subset of OpenAPI 3.0 that Gemini documents for `parameters`. */
const PORTABLE = new Set([
  ...["type", "title", "default", "anyOf", "properties", "required", "items", "minItems", "maxItems"],
  ...["minimum", "maximum", "minLength", "maxLength", "pattern"],
]);

/** The keywords that bear on only one type. */
const OF_TYPE: Record<string, string[]> = {
  string: ["minLength", "maxLength", "pattern", "format", "contentEncoding", "contentMediaType"],
  number: ["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "multipleOf"],
  array: ["items", "prefixItems", "minItems", "maxItems", "uniqueItems"],
  object: ["properties", "required", "additionalProperties", "patternProperties", "propertyNames"],
};
const TYPED_KEYWORDS = new Set(Object.values(OF_TYPE).flat());

/** The option `schemas`. */
export type Dialect = "full" | "portable";

export const inDialect = (schema: ObjectSchema, dialect: Dialect) =>
  dialect === "portable" ? (toPortable(schema) as ObjectSchema) : schema;

/** Rewrites a simplified schema in the keywords that every assistant takes. It admits all that it did before. */
function toPortable(simplified: JsonSchema): JsonSchema {
  const { const: only, ...schema } = mergeRoot(simplified);
  if (only !== undefined) schema.enum = [only];
  const types = typesOf(schema);
  if (types.length > 1) return toPortable(splitByType(schema, types));

  const [type] = types;
  const own: JsonSchema = { ...schema, type, ...inclusiveBounds(schema) };
  if (type === "null") delete own.enum;
  if (type === "array") own.items ??= {};
  const portable = moveIntoWords(own, (keyword, value) => {
    if (keyword === "enum") return type === "string" && listIn(value).every((choice) => typeof choice === "string");
    if (keyword === "required")
      return listIn(value).every((name) => Object.hasOwn(mapIn(own.properties), String(name)));
    return keyword === "format" ? value === "date-time" : PORTABLE.has(keyword);
  });

  if (portable.properties) portable.properties = mapSchemas(portable.properties, toPortable);
  if (portable.items) portable.items = toPortable(portable.items as JsonSchema);
  if (portable.anyOf) portable.anyOf = (portable.anyOf as JsonSchema[]).flatMap((branch) => branchesOf(branch, type));
  // Some assistants take an empty schema for a missing one.
  return Object.keys(portable).length > 0 ? portable : { description: "Any JSON value." };
}

/** The types that the schema admits, as far as it says. */
function typesOf({ type, enum: choices }: JsonSchema): string[] {
  return [...new Set(type === undefined ? listIn(choices).map(typeOf) : ([type].flat() as string[]))];
}

/** A list as `type` is not portable, so each type becomes a branch with the keywords that bear on it. */
function splitByType({ type: _types, enum: choices, ...schema }: JsonSchema, types: string[]): JsonSchema {
  if (schema.anyOf) return schema;
  const pick = (keeps: (keyword: string) => boolean) =>
    Object.fromEntries(Object.entries(schema).filter(([keyword]) => keeps(keyword)));

  const anyOf = types.flatMap((type) => {
    const kind = type === "integer" ? "number" : type;
    const own = choices && listIn(choices).filter((choice) => typeOf(choice) === kind);
    const branch = { type, ...pick((keyword) => !!OF_TYPE[kind]?.includes(keyword)), enum: own };
    return Array.isArray(own) && own.length === 0 ? [] : [branch];
  });
  return { ...pick((keyword) => !TYPED_KEYWORDS.has(keyword)), ...(anyOf.length > 0 && { anyOf }) };
}

/** A branch with a type of its own. One that is only a choice gives its branches in its place. */
function branchesOf(branch: JsonSchema, outerType: string | undefined): JsonSchema[] {
  const portable = toPortable(outerType ? { type: outerType, ...branch } : branch);
  return portable.anyOf && Object.keys(portable).length === 1 ? (portable.anyOf as JsonSchema[]) : [portable];
}

/** The nearest bounds that include their ends. The exclusive ones are also said in words. */
function inclusiveBounds({ type, minimum, maximum, exclusiveMinimum: above, exclusiveMaximum: below }: JsonSchema) {
  const isWhole = type === "integer";
  const bounds: JsonSchema = {};
  if (typeof above === "number")
    bounds.minimum = Math.max(isWhole ? Math.floor(above) + 1 : above, Number(minimum ?? above));
  if (typeof below === "number")
    bounds.maximum = Math.min(isWhole ? Math.ceil(below) - 1 : below, Number(maximum ?? below));
  return bounds;
}
