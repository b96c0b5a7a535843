import { BIGINT_SCHEMA } from "../digits.ts";
import { admits, isKeyed, listIn, mapIn, resolve, typeOf, valuesOf } from "../json-schema.ts";
import type { Conversion, Conversions, JsonSchema } from "../types.ts";
import { type Alternative, alternativesWithin } from "./alternatives.ts";
import { DECIMAL_PATTERN } from "./scalars.ts";

/** `formatted` is a string, such as a UUID, that cannot be mistaken for a number or a boolean. */
export type Kind = "string" | "formatted" | "date" | "number" | "bigint" | "boolean" | "null" | "array" | "object";

/** What text conversion needs to know of one alternative of a schema. */
export interface Shape {
  kinds: ReadonlySet<Kind>;
  /** What the owner does by itself with a value of another kind. */
  conversions: Conversion[];
  /** The only values allowed, from `enum` or `const`. */
  literals: ReadonlySet<unknown> | undefined;
  properties: ReadonlyMap<string, Place>;
  /** For the other keys; `undefined` where the schema is silent about them. */
  others: Place | undefined;
  required: string[];
  /** Fields and values that rule this shape out: the condition of an `if` whose `else` this is. */
  unless: ReadonlyMap<string, ReadonlySet<unknown>>[];
  prefixItems: Place[];
  items: Place | undefined;
  minItems: number;
  maxItems: number;
}

/** The shapes that a value may have at one place. None means that nothing is allowed there. */
export type Place = Shape[];

const JSON_TYPES = ["string", "number", "boolean", "null", "array", "object"] as const;
const DISTINCT_FORMATS = new Set<unknown>(["uuid", "email", "uri", "date", "time", "duration", "ipv4", "ipv6"]);
const MAX_PLACES = 50_000;

/** Reads a JSON Schema, however odd or cyclic, into a graph of shapes. */
export function readShapes(document: JsonSchema, converts: Conversions = {}): Place {
  const marked = new Map(Object.entries(converts).map(([pointer, how]) => [resolve(document, pointer), how]));
  const conversionOf = (part: JsonSchema) => marked.get(part) ?? (spellsConvert(part) ? "convert" : []);
  const alternativesOf = alternativesWithin(document);
  const ids = new Map<unknown, number>();
  const places = new Map<string, { place: Place; schemas: unknown[] }>();

  function placeOf(candidates: unknown[]): Place | undefined {
    const schemas = [...new Set(candidates)].filter((schema) => schema === false || isKeyed(schema));
    if (schemas.length === 0 || places.size > MAX_PLACES) return undefined;
    for (const schema of schemas) if (!ids.has(schema)) ids.set(schema, ids.size);
    const key = schemas.map((schema) => ids.get(schema)).join();
    const entry = places.get(key) ?? { place: [], schemas };
    places.set(key, entry);
    return entry.place;
  }

  const root = placeOf([document]) ?? [];
  // Filling a place adds those inside it to the map, and the loop then reaches them too.
  for (const { place, schemas } of places.values()) {
    for (const alternative of alternativesOf(schemas)) {
      const shape = toShape(alternative, placeOf);
      shape.conversions = alternative.parts.flatMap(conversionOf);
      if (shape.kinds.size > 0) place.push(shape);
    }
  }
  return root;
}

function toShape({ parts, unless }: Alternative, placeOf: (schemas: unknown[]) => Place | undefined): Shape {
  const literals = literalsOf(parts);
  const keys = new Set(parts.flatMap((part) => Object.keys(mapIn(part.properties))));
  const prefixLength = parts.reduce((longest, part) => Math.max(longest, listIn(part.prefixItems).length), 0);
  const numbers = (keyword: string) => parts.map((part) => part[keyword]).filter((value) => typeof value === "number");
  return {
    kinds: kindsOf(parts, literals),
    conversions: [],
    literals,
    properties: new Map([...keys].map((key) => [key, placeOf(parts.map((part) => property(part, key))) ?? ANYTHING])),
    others: placeOf(parts.map(otherProperties)),
    required: parts.flatMap((part) => listIn(part.required)).filter((key) => typeof key === "string"),
    unless: unless.flatMap(fixedFields),
    prefixItems: Array.from(
      { length: prefixLength },
      (_, index) => placeOf(parts.map((part) => listIn(part.prefixItems)[index] ?? part.items)) ?? ANYTHING,
    ),
    items: placeOf(parts.map((part) => part.items)),
    minItems: numbers("minItems").reduce((a, b) => Math.max(a, b), 0),
    maxItems: numbers("maxItems").reduce((a, b) => Math.min(a, b), Infinity),
  };
}

const ANYTHING: Place = [toShape({ parts: [], unless: [] }, () => undefined)];

/** fastest-validator's `convert` shows in the other spellings that it is described with, so no contract lists it. */
function spellsConvert({ anyOf }: JsonSchema): boolean {
  const [first, second, third] = listIn(anyOf).map(mapIn);
  if (second?.pattern === DECIMAL_PATTERN) return true;
  return (
    first?.type === "string" && second?.type === "number" && (first.format === "date-time" || third?.type === "boolean")
  );
}

function property(schema: JsonSchema, key: string): unknown {
  const properties = mapIn(schema.properties);
  return Object.hasOwn(properties, key) ? properties[key] : otherProperties(schema);
}

function otherProperties(schema: JsonSchema): unknown {
  // Only running the patterns would tell which keys are left for `additionalProperties`.
  if (schema.patternProperties) return undefined;
  const others = schema.additionalProperties;
  return isKeyed(others) && Object.keys(others).length === 0 ? undefined : others;
}

function literalsOf(parts: JsonSchema[]): Set<unknown> | undefined {
  let allowed: Set<unknown> | undefined;
  for (const part of parts) {
    const values = valuesOf(part);
    if (values) allowed = new Set(values.filter((value) => allowed?.has(value) ?? true));
  }
  return allowed;
}

function kindsOf(parts: JsonSchema[], literals: Set<unknown> | undefined): Set<Kind> {
  const literalTypes = literals && new Set([...literals].map(typeOf));
  const types = JSON_TYPES.filter((type) => (literalTypes?.has(type) ?? true) && parts.every((p) => admits(p, type)));
  return new Set(types.map((type) => (type === "string" ? stringKind(parts) : type)));
}

function stringKind(parts: JsonSchema[]): Kind {
  if (parts.some((part) => part.format === "date-time")) return "date";
  if (parts.some((part) => part.pattern === DECIMAL_PATTERN)) return "number";
  if (parts.some((part) => part.pattern === BIGINT_SCHEMA.pattern)) return "bigint";
  return parts.some((part) => DISTINCT_FORMATS.has(part.format)) ? "formatted" : "string";
}

/** The fields that a condition compares with fixed values, provided that it asks for nothing else. */
function fixedFields(condition: JsonSchema): Map<string, Set<unknown>>[] {
  const only = (schema: JsonSchema, keywords: string[]) => Object.keys(schema).every((key) => keywords.includes(key));
  const fields = new Map<string, Set<unknown>>();
  for (const [key, schema] of Object.entries(mapIn(condition.properties))) {
    const literals = isKeyed(schema) && only(schema, ["type", "const", "enum"]) && literalsOf([schema]);
    if (!literals) return [];
    fields.set(key, literals);
  }
  const decisive =
    fields.size > 0 &&
    only(condition, ["type", "properties", "required"]) &&
    listIn(condition.required).every((key) => typeof key === "string" && fields.has(key));
  return decisive ? [fields] : [];
}
