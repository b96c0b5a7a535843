import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isFastestSchema } from "./fastest/rule-tree.ts";
import { SchemaError } from "./schema-error.ts";
import { isStandardSchema } from "./standard/detect.ts";
import type { SchemaOptions, Validator } from "./types.ts";

/** Which validator compiles a schema. */
type Choice =
  | { kind: "custom"; schema: unknown; validator: Validator }
  | { kind: "standard"; schema: StandardSchemaV1 }
  | { kind: "fastest"; schema: object };

/** Tries the user's validators in order, then the built-in ones. Throws a `SchemaError` when none accepts. */
export function chooseValidator(schema: unknown, options: SchemaOptions = {}): Choice {
  const validator = options.validators?.find((candidate) => candidate.accepts(schema));
  if (validator) return { kind: "custom", schema, validator };
  if (isStandardSchema(schema)) return { kind: "standard", schema };
  if (isFastestSchema(schema)) return { kind: "fastest", schema };
  throw new SchemaError(
    "",
    `is ${describe(schema)}, which no validator accepts. ` +
      'Use a fastest-validator schema or a Standard Schema, or add a validator for it to "validators".',
  );
}

function describe(schema: unknown): string {
  if (schema == null) return String(schema);
  return typeof schema === "object" ? `an instance of ${schema.constructor?.name || "a class"}` : `a ${typeof schema}`;
}
