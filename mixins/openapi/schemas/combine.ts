import { isNever } from "../../../schema/json-schema.ts";
import type { JsonSchema } from "../../../schema/types.ts";

/** A schema that asks for all of these, with no keyword around a single one. */
export function allOf(schemas: JsonSchema[]): JsonSchema {
  const demands = distinct(schemas).filter((schema) => Object.keys(schema).length > 0);
  return demands.length > 1 ? { allOf: demands } : (demands[0] ?? {});
}

/** A schema that asks for any of these, with no keyword around a single one. */
export function anyOf(schemas: JsonSchema[]): JsonSchema {
  const choices = distinct(schemas);
  return choices.length > 1 ? { anyOf: choices } : (choices[0] ?? { not: {} });
}

/** `true` and `false` as objects, which is how the other functions take them. */
export function asObject(schema: unknown): JsonSchema {
  if (schema === false) return { not: {} };
  return schema === true || schema === undefined ? {} : (schema as JsonSchema);
}

/** Whether no value but `null` fits, as with a `forbidden` field. */
export const isVoid = (schema: JsonSchema) => schema.type === "null" || isNever(schema);

function distinct(schemas: JsonSchema[]): JsonSchema[] {
  if (schemas.length < 2) return schemas;
  return [...new Map(schemas.map((schema) => [JSON.stringify(schema), schema])).values()];
}
