import type { JsonSchema } from "./types.ts";

/* Reads the parts of a JSON Schema. It may come from another node or from a file, so any of them may be malformed. */

export function isKeyed(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The value of a keyword that maps names to schemas, or no names if it is malformed. */
export const mapIn = (value: unknown) => (isKeyed(value) ? value : {});

/** The value of a keyword that holds a list, or an empty one if it is malformed. */
export const listIn = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** The schemas of a tuple's members, and of the items after them, in the spelling of any draft. */
export function itemsOf({ prefixItems, items, additionalItems }: JsonSchema): { members: unknown[]; rest: unknown } {
  return Array.isArray(items)
    ? { members: items, rest: additionalItems }
    : { members: listIn(prefixItems), rest: items };
}

export type JsonType = "number" | "string" | "boolean" | "object" | "array" | "null";

/** The JSON Schema type of parsed JSON. A whole number is a `number` too. */
export const typeOf = (value: unknown) =>
  (value === null ? "null" : Array.isArray(value) ? "array" : typeof value) as JsonType;

/** The only values that a schema allows, if it lists them in `const` or `enum`. */
export const valuesOf = (schema: JsonSchema): unknown[] | undefined =>
  Object.hasOwn(schema, "const") ? [schema.const] : Array.isArray(schema.enum) ? schema.enum : undefined;

/** Whether a schema's `type` lets in some values of this type. */
export const admits = (schema: JsonSchema, type: string) =>
  schema.type === undefined || [schema.type].flat().some((name) => (name === "integer" ? "number" : name) === type);

/** Whether a schema is one of the spellings of "no value fits". */
export function isNever(schema: unknown): boolean {
  if (!isKeyed(schema)) return schema === false;
  return schema.not === true || (isKeyed(schema.not) && Object.keys(schema.not).length === 0);
}

/** What a schema's `$ref` points at, if it has one that leads into `document`. */
export const targetOf = (document: unknown, { $ref }: JsonSchema) =>
  typeof $ref === "string" ? resolve(document, $ref) : undefined;

/** The schemas that `schema` applies to its own value, and not to a field or an item of it. */
export function branchesOf(document: unknown, schema: JsonSchema): JsonSchema[] {
  const combined = ["allOf", "anyOf", "oneOf", "not", "if", "then", "else"].flatMap((keyword) => schema[keyword]);
  return [targetOf(document, schema), ...combined, ...Object.values(mapIn(schema.dependentSchemas))].filter(isKeyed);
}

/** The schemas with their branches, the branches of those, and so on. */
export function withBranches(document: unknown, schemas: unknown[]): Set<JsonSchema> {
  const reached = new Set(schemas.filter(isKeyed));
  for (const schema of reached) for (const branch of branchesOf(document, schema)) reached.add(branch);
  return reached;
}

/** Follows a JSON pointer such as `#/$defs/node`. A reference to anywhere else gives `undefined`. */
export function resolve(document: unknown, reference: string): unknown {
  const [start, ...segments] = reference.split("/");
  if (start !== "#") return undefined;
  let target = document;
  for (const segment of segments) {
    // Zod does not percent-encode the names that users give.
    const spellings = [decoded(segment), segment].map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
    const key = spellings.find((each) => typeof target === "object" && Object.hasOwn(target ?? {}, each));
    if (key === undefined) return undefined;
    target = (target as JsonSchema)[key];
  }
  return target;
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
