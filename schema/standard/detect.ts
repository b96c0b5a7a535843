import type { StandardSchemaV1 } from "@standard-schema/spec";

/** Whether a schema implements Standard Schema. ArkType's do, and are functions. */
export function isStandardSchema(schema: unknown): schema is StandardSchemaV1 {
  if (typeof schema !== "function" && (typeof schema !== "object" || schema === null)) return false;
  return typeof (schema as Partial<StandardSchemaV1>)["~standard"]?.validate === "function";
}
