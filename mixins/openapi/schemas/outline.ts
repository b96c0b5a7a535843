import { admits, isKeyed, typeOf, valuesOf } from "../../../schema/json-schema.ts";
import { alternativesWithin } from "../../../schema/text/alternatives.ts";
import type { JsonSchema } from "../../../schema/types.ts";
import { allOf, anyOf, asObject, isVoid } from "./combine.ts";
import type { Components } from "./components.ts";

export interface Field {
  name: string;
  schema: JsonSchema;
  required: boolean;
}

/** What a schema says of the first level of a value, with its references and unions seen through. */
export interface Outline {
  /** It takes an object. */
  object: boolean;
  /** It takes a list. */
  list: boolean;
  /** It takes a string, a number or a boolean. */
  scalar: boolean;
  /** It takes an object that has no fields. */
  mayBeEmpty: boolean;
  /** The fields of any of its objects. One is required only if they all require it. */
  fields: Field[];
  /** The schema of the fields that it does not name: `{}` if it names none, and absent if they are of no use. */
  others?: JsonSchema;
  /** The members of a tuple. */
  members: JsonSchema[];
  /** The items of a list, after its members. */
  items: JsonSchema;
  minItems: number;
  /** The same objects without some fields, such as those that a path supplies. */
  without(names: string[]): JsonSchema;
}

export type Outliner = (schema: JsonSchema) => Outline;

/** Schemas that all hold. Their own combinators are already spelt out. */
type Parts = JsonSchema[];

const SCALARS = ["string", "number", "boolean"];
const SPELT_OUT = new Set(["$ref", "allOf", "anyOf", "oneOf", "if", "then", "else", "unevaluatedProperties"]);

/** Gives a function that outlines the schemas of one operation. The work that it does for them all is bounded. */
export function outliner(components: Components): Outliner {
  const alternativesOf = alternativesWithin({ components });

  return (schema) => {
    const alternatives = alternativesOf([schema]).map(({ parts }) => parts);
    const taking = (type: string) => alternatives.filter((parts) => parts.every((part) => takes(part, type)));
    const [objects, lists] = [taking("object"), taking("array")];
    const [tuple = []] = lists.flat().flatMap(({ prefixItems }) => (prefixItems ? [prefixItems as unknown[]] : []));
    return {
      object: objects.length > 0,
      list: lists.length > 0,
      scalar: SCALARS.some((type) => taking(type).length > 0),
      mayBeEmpty: objects.some((parts) => parts.every((part) => !requiredOf(part).length && !part.minProperties)),
      fields: fieldsOf(objects),
      others: othersOf(objects),
      members: tuple.map(asObject),
      items: anyOf(lists.map((parts) => allOf(parts.map((part) => asObject(part.items))))),
      minItems: Math.min(...lists.map((parts) => Math.max(0, ...parts.map((part) => Number(part.minItems ?? 0))))),
      without: (names) => anyOf(objects.map((parts) => objectOf(parts.map((part) => omit(part, names))))),
    };
  };
}

/** A schema with `enum` or `const` need not state its type. */
const takes = (part: JsonSchema, type: string) =>
  admits(part, type) && !isVoid(part) && (valuesOf(part)?.some((value) => typeOf(value) === type) ?? true);

const propertiesOf = (part: JsonSchema) => Object.entries(part.properties ?? {});
const requiredOf = (part: JsonSchema) => (part.required ?? []) as string[];

function fieldsOf(objects: Parts[]): Field[] {
  const declared = objects.flatMap((parts) => [...Map.groupBy(parts.flatMap(propertiesOf), ([name]) => name)]);
  const required = objects.map((parts) => new Set(parts.flatMap(requiredOf)));
  return [...Map.groupBy(declared, ([name]) => name)].map(([name, choices]) => ({
    name,
    schema: anyOf(choices.map(([, demands]) => allOf(demands.map(([, schema]) => asObject(schema))))),
    required: required.every((names) => names.has(name)),
  }));
}

function othersOf(objects: Parts[]): JsonSchema | undefined {
  const open = objects.flatMap((parts) => {
    const stated = parts.map((part) => part.additionalProperties);
    const others = allOf(stated.filter(isKeyed));
    const ignored = Object.keys(others).length === 0 && parts.some((part) => part.properties);
    return stated.includes(false) || ignored ? [] : [others];
  });
  return open.length > 0 ? anyOf(open) : undefined;
}

function omit(part: JsonSchema, names: string[]): JsonSchema {
  const rest = Object.fromEntries(Object.entries(part).filter(([keyword]) => !SPELT_OUT.has(keyword)));
  const required = requiredOf(part).filter((name) => !names.includes(name));
  if (required.length > 0) rest.required = required;
  else delete rest.required;
  if (part.properties) rest.properties = Object.fromEntries(propertiesOf(part).filter(([key]) => !names.includes(key)));
  for (const bound of ["minProperties", "maxProperties"]) {
    if (bound in rest) rest[bound] = Math.max(0, Number(rest[bound]) - names.length);
  }
  return rest;
}

/** Without the parts that say no more than that it is an object. */
function objectOf(parts: Parts): JsonSchema {
  return { ...allOf(parts.filter((part) => Object.keys(part).join() !== "type")), type: "object" };
}
