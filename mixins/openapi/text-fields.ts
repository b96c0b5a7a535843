import { isDeepStrictEqual } from "node:util";
import { takeName } from "../../core/unused-name.ts";
import { isKeyed } from "../../schema/json-schema.ts";
import { DECIMAL_PATTERN } from "../../schema/text/scalars.ts";
import type { JsonSchema } from "../../schema/types.ts";
import type { Operation } from "./operations.ts";
import { anyOf, asObject, isVoid } from "./schemas/combine.ts";
import { wellFormed } from "./schemas/keywords.ts";
import type { Field, Outline, Outliner } from "./schemas/outline.ts";

export const BRACKETED = { style: "deepObject", explode: true };

export function pathParameters({ slots, route: { constraints } }: Operation, fields: Field[], outline: Outliner) {
  return slots.map(({ name, key, wildcard }) => {
    const declared = asText(fields.find((field) => field.name === key)?.schema ?? { type: "string" });
    // A path holds one value, which the gateway makes a list of if it must.
    const { scalar, list, items } = outline(declared);
    const { description, default: _unused, ...schema } = list && !scalar ? asText(items) : declared;
    const constraint = constraints && Object.hasOwn(constraints, key) ? constraints[key] : undefined;
    if (constraint && schema.type === "string") schema.pattern ??= `^(?:${constraint})$`;
    const said = [description, wildcard && "May contain slashes."].filter(Boolean).join("\n");
    return { name, in: "path", required: true, description: said || undefined, schema };
  });
}

export function queryParameters({ fields, others }: Pick<Outline, "fields" | "others">, outline: Outliner) {
  const named = textFields(fields, outline).map(
    ({ name, required, bracketed, schema: { description, ...schema } }) => ({
      name,
      in: "query",
      required,
      description,
      deprecated: schema.deprecated,
      ...(bracketed && BRACKETED),
      schema,
    }),
  );
  if (!others) return named;
  // In this style the name is not sent: each key of the object is a parameter.
  const name = takeName("params", new Set(named.map((parameter) => parameter.name)));
  const schema = { type: "object", additionalProperties: asText(others) };
  return [...named, { name, in: "query", style: "form", explode: true, schema }];
}

/** A field of a query or a form. */
export interface TextField extends Field {
  /** An object, sent as `name[key]=value`. */
  bracketed?: boolean;
}

// A recursive schema has no last level.
const MAX_LEVELS = 4;
const MAX_FIELDS = 200;

/**
 * Spells fields the way the gateway reads them. OpenAPI can style a list or an object of scalars and nothing deeper,
 * so what is deeper is taken apart, into names such as `filter[range]` and `lines[0]`.
 * With `flat`, every object that has fields is taken apart.
 */
export function textFields(fields: Field[], outline: Outliner, flat = false): TextField[] {
  let count = 0;
  const isScalar = (schema: JsonSchema) => isVoid(schema) || outline(schema).scalar;

  function spell(given: Field, level: number): TextField[] {
    const field = { ...given, schema: asText(given.schema) };
    if (isVoid(field.schema)) return [];
    count++;
    const shape = outline(field.schema);
    const isPlainList = shape.list && [...shape.members, shape.items].every(isScalar);
    if (shape.scalar || isPlainList) return [field];

    const whole = [{ ...field, bracketed: true }];
    const isPlainObject = shape.object && !flat && shape.fields.every(({ schema }) => isScalar(schema));
    const members = shape.object ? shape.fields : itemsOf(shape, field.name);
    if (isPlainObject || members.length === 0) return whole;
    if (level >= MAX_LEVELS || count > MAX_FIELDS) return field.required ? whole : [];
    return members.flatMap(({ name, schema, required }) =>
      spell({ name: `${field.name}[${name}]`, schema, required: required && field.required }, level + 1),
    );
  }

  return fields.flatMap((field) => spell(field, 1));
}

/** A tuple's members, or as many items as a list needs, and at least one. */
function itemsOf({ members, items, minItems }: Outline, name: string): Field[] {
  if (members.length > 0) return members.map((schema, index) => ({ name: String(index), schema, required: true }));
  const length = Math.min(Math.max(minItems, 1), MAX_FIELDS);
  const description = [items.description, `Further items go in ${name}[${length}] and so on.`].join("\n").trim();
  return Array.from({ length }, (_, index) => ({
    name: String(index),
    schema: index === length - 1 ? { ...items, description } : items,
    required: true,
  }));
}

/** A schema for a value that is sent as text, which cannot say `null`, and needs no second spelling of a number. */
function asText(schema: JsonSchema): JsonSchema {
  const text: JsonSchema = {
    ...(schema.$ref !== undefined && { $ref: schema.$ref }),
    ...wellFormed(schema, (inner) => (isKeyed(inner) ? asText(inner) : inner)),
  };
  for (const keyword of ["type", "enum"]) {
    const values: unknown = text[keyword];
    if (!Array.isArray(values)) continue;
    const rest = values.filter((value) => value !== (keyword === "type" ? "null" : null));
    if (rest.length > 0) text[keyword] = keyword === "type" && rest.length === 1 ? rest[0] : rest;
  }
  if (text.default === null) delete text.default;
  if (isDeepStrictEqual(text.not, { type: "null" })) delete text.not;
  if (!Array.isArray(text.anyOf)) return text;

  const { anyOf: _choices, ...around } = text;
  const choices = text.anyOf.map(asObject).filter((choice) => !isVoid(choice));
  const plain = anyOf(isRespelt(choices) ? choices.slice(0, 1) : choices);
  const clashes = Object.keys(plain).some(
    (keyword) => keyword in around && !/^(description|title|type)$/.test(keyword),
  );
  return clashes ? { ...around, anyOf: [plain] } : { ...plain, ...around };
}

/** Whether the choices after the first only stand for the text that `convert` takes, or for the empty list that a tuple takes. */
function isRespelt([first, ...others]: JsonSchema[]): boolean {
  const are = (...schemas: unknown[]) => isDeepStrictEqual(others, schemas);
  switch (first?.type) {
    case "number":
    case "integer":
      return are({ type: "string", pattern: DECIMAL_PATTERN });
    case "boolean":
      return others.length === 1 && [others[0]?.enum].flat().includes("true");
    case "string":
      return are({ type: "number" }, { type: "boolean" }) || (first.format === "date-time" && are({ type: "number" }));
    case "array":
      return are(first.items) || are({ type: "array", maxItems: 0 });
    default:
      return false;
  }
}
