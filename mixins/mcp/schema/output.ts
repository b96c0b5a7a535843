import { isDeepStrictEqual } from "node:util";
import { isKeyed, listIn, mapIn, typeOf } from "../../../schema/json-schema.ts";
import type { JsonSchema } from "../../../schema/types.ts";
import { NOTHING } from "../../../schema/zod/json/from-zod.ts";
import { type Dialect, inDialect } from "./portable.ts";
import { asObject, isObject, isUntyped, mergeRoot, type ObjectSchema, wrap } from "./root.ts";
import { simplify } from "./simplify.ts";
import { mapSchemas, moveIntoWords } from "./words.ts";

/** An action's `returns`, as a tool shows it. */
export interface Output {
  schema: ObjectSchema;
  /** The structured content for a result, given as parsed JSON. Nothing if the result does not fit the schema. */
  structure(result: unknown): Record<string, unknown> | undefined;
}

/** Describes `returns`, unless it says nothing of the result, or the result is a file. */
export function describeOutput(returns: JsonSchema = {}, dialect: Dialect = "full"): Output | undefined {
  const outputOf = (shape: ObjectSchema, place: (result: unknown) => unknown): Output => ({
    schema: inDialect(shape, dialect),
    structure(result) {
      const content = place(result);
      return isKeyed(content) && hasShape(content, shape) ? content : undefined;
    },
  });

  const whole = simplified(returns);
  const given = simplified(withoutNothing(returns) ?? returns);
  if (isUntyped(given) || given.format === "binary") return undefined;
  if (!isObject(given)) return outputOf(wrap("result", shapeOf(whole)), (result) => ({ result }));
  if (isObject(whole)) return outputOf(asObject(shapeOf(whole)), (result) => result);
  // An optional object stays at the root, where only an object may stand. So nothing is shown as an empty one.
  return outputOf(asObject(shapeOf({ ...given, required: undefined })), (result) => result ?? {});
}

// Clients validate results, but nothing strips what a handler returns beyond its `returns`.
const simplified = (schema: JsonSchema) => mergeRoot(simplify(schema, { spell: (name) => name, closed: false }));

/** The schema of what an action with an optional `returns` gives when it gives something. */
function withoutNothing({ anyOf, ...own }: JsonSchema): JsonSchema | undefined {
  const [something, nothing] = listIn(anyOf);
  return isKeyed(nothing) && nothing.$comment === NOTHING.$comment ? { ...own, allOf: [something] } : undefined;
}

/*
 * A client throws away a result that does not fit the tool's `outputSchema`. But its validator reads some keywords
 * otherwise than the action's did: it divides floats for `multipleOf`, counts an emoji as one character, and has its own
 * idea of each `format`. So a result is described by its shape alone, on which all validators agree.
 */
const SHAPE = new Set([
  ...["type", "enum", "const", "anyOf", "allOf", "properties", "required", "additionalProperties"],
  ...["items", "prefixItems", "title", "default", "examples", "deprecated", "readOnly", "writeOnly"],
]);

const schemasIn = (value: unknown) => listIn(value) as JsonSchema[];

/** The shape of a simplified schema, with its limits in the descriptions. */
function shapeOf(schema: JsonSchema): JsonSchema {
  // What counts as additional depends on the patterns.
  const shape = moveIntoWords(
    schema,
    (keyword) => SHAPE.has(keyword) && !(keyword === "additionalProperties" && schema.patternProperties),
  );
  for (const key of ["items", "additionalProperties"]) if (isKeyed(shape[key])) shape[key] = shapeOf(shape[key]);
  for (const key of ["anyOf", "allOf", "prefixItems"]) if (shape[key]) shape[key] = schemasIn(shape[key]).map(shapeOf);
  if (shape.properties) {
    // Where a result has no `constructor` or `toString`, Ajv checks the one that every object inherits.
    const loose = (part: JsonSchema) => moveIntoWords(part, () => false);
    shape.properties = mapSchemas(shape.properties, (part, name) => (name in {} ? loose(part) : shapeOf(part)));
  }

  // A field that may hold anything may hold `undefined`, which JSON leaves out.
  const { required, ...rest } = shape;
  const present = listIn(required).filter((name) => !admitsAnything(mapIn(shape.properties)[String(name)]));
  return present.length > 0 ? { ...rest, required: present } : rest;
}

const admitsAnything = (schema: unknown): boolean =>
  isKeyed(schema) && (isUntyped(schema) || (!schema.type && listIn(schema.anyOf).some(admitsAnything)));

/** Whether parsed JSON has the shape. The keywords are read one by one: nothing that another node sent is compiled. */
function hasShape(value: unknown, shape: JsonSchema): boolean {
  const fits = (part: JsonSchema) => hasShape(value, part);
  const isType = (type: unknown) => type === typeOf(value) || (type === "integer" && Number.isInteger(value));
  const equals = (choice: unknown) => choice === value || isDeepStrictEqual(choice, value);

  if (shape.type !== undefined && !(Array.isArray(shape.type) ? shape.type.some(isType) : isType(shape.type)))
    return false;
  if (("const" in shape && !equals(shape.const)) || (shape.enum && !listIn(shape.enum).some(equals))) return false;
  if ((shape.anyOf && !schemasIn(shape.anyOf).some(fits)) || !schemasIn(shape.allOf).every(fits)) return false;

  const holds = (member: unknown, part: unknown) => !isKeyed(part) || hasShape(member, part);
  if (Array.isArray(value))
    return value.every((item, index) => holds(item, listIn(shape.prefixItems)[index] ?? shape.items));
  if (!isKeyed(value)) return true;
  const properties = mapIn(shape.properties);
  return (
    listIn(shape.required).every((name) => Object.hasOwn(value, String(name))) &&
    Object.keys(value).every((name) =>
      holds(value[name], Object.hasOwn(properties, name) ? properties[name] : shape.additionalProperties),
    )
  );
}
