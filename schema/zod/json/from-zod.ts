import { z } from "zod";
import type { JsonSchema } from "../../types.ts";

/** Whether a schema is one of Zod 4, or of Zod Mini. */
export function isZodSchema(schema: unknown): schema is z.core.$ZodType {
  return typeof schema === "object" && schema !== null && "_zod" in schema;
}

/** Describes a Zod schema. A date is its ISO 8601 text, and a part that JSON Schema cannot express is left open. */
export function zodToJsonSchema(schema: z.core.$ZodType, io: "input" | "output"): JsonSchema {
  return z.toJSONSchema(schema, {
    io,
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }) {
      if (zodSchema._zod.def.type === "date") Object.assign(jsonSchema, { type: "string", format: "date-time" });
    },
  });
}
