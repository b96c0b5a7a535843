import type { Tool } from "@modelcontextprotocol/server";
import { listIn } from "../../../schema/json-schema.ts";
import type { JsonSchema } from "../../../schema/types.ts";
import { intersect } from "./simplify.ts";

export type ObjectSchema = Tool["inputSchema"];

/** A simplified schema with the `allOf` at its root merged into it. */
export function mergeRoot({ allOf, ...own }: JsonSchema): JsonSchema {
  return [...(listIn(allOf) as JsonSchema[]).map(mergeRoot), own].reduce(intersect);
}

/** A schema that admits an object or `null`, as one for the object alone. Any other is returned as it is. */
export function withoutNull(schema: JsonSchema): JsonSchema {
  const { anyOf, ...own } = schema;
  const [only, ...others] = (listIn(anyOf) as JsonSchema[]).filter((branch) => branch.type !== "null");
  if (only) {
    const branch = withoutNull(mergeRoot(only));
    return others.length === 0 && isObject(branch) ? intersect(branch, own) : schema;
  }
  const isNullableObject =
    [schema.type]
      .flat()
      .filter((type) => type !== "null")
      .join() === "object";
  return isNullableObject ? { ...own, type: "object" } : schema;
}

/** Whether the schema can stand at the root of a tool's input or output. */
export const isObject = (schema: JsonSchema) => schema.type === "object" && !("anyOf" in schema || "enum" in schema);

/** Whether the schema admits a value of any type. */
export const isUntyped = (schema: JsonSchema) => ["type", "anyOf", "enum", "const"].every((key) => !(key in schema));

/** Some assistants refuse an object schema without `properties`. */
export const asObject = (schema: JsonSchema) => ({ type: "object", properties: {}, ...schema }) as ObjectSchema;

/** An object schema whose one property holds what `schema` describes. */
export const wrap = (name: string, schema: JsonSchema) =>
  asObject({ properties: { [name]: schema }, required: [name] });
