import type { JsonSchema } from "../../../schema/types.ts";
import { asText } from "../schemas/as-text.ts";
import { isVoid } from "../schemas/combine.ts";
import type { Field, Outline } from "../schemas/outline.ts";

export type Outliner = (schema: JsonSchema) => Outline;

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
