import { isKeyed } from "../../../schema/text/alternatives.ts";
import type { JsonSchema } from "../../../schema/types.ts";
import { asObject, isObject, isUntyped, mergeRoot, type ObjectSchema, wrap } from "./root.ts";
import { simplify } from "./simplify.ts";

/** An action's `returns`, as a tool shows it. */
export interface Output {
  schema: ObjectSchema;
  /** The structured content for a result, given as parsed JSON. Nothing if the result cannot be made to fit. */
  structure(result: unknown): Record<string, unknown> | undefined;
}

/** Describes `returns`, unless it says nothing of the result, or the result is a file. */
export function describeOutput(returns: JsonSchema | undefined): Output | undefined {
  // Clients validate results, but nothing strips what a handler returns beyond its `returns`.
  const schema = mergeRoot(simplify(returns ?? {}, { spell: (name) => name, closed: false }));
  if (isUntyped(schema) || schema.format === "binary") return undefined;
  if (isObject(schema))
    return { schema: asObject(schema), structure: (result) => (isKeyed(result) ? result : undefined) };
  return { schema: wrap("result", schema), structure: (result) => ({ result }) };
}
