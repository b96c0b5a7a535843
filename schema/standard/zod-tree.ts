import * as core from "zod/v4/core";
import { reviveDate } from "../fastest/runtime/conversions.ts";

type Schema = core.$ZodType;
type Definition = Record<string, unknown> & { type: string };

/** The keys under which Zod's definitions hold other schemas, singly or in a list. */
const CHILD_KEYS = "innerType element items rest options left right keyType valueType catchall in out".split(" ");

const definitionOf = (schema: Schema) => schema._zod.def as unknown as Definition;
const isSchema = (value: unknown): value is Schema => typeof value === "object" && value !== null && "_zod" in value;
const lazyTarget = (schema: Schema) => (schema as core.$ZodLazy)._zod.innerType;

/** A schema and all schemas within it, each once. */
export function schemasWithin(root: Schema): Schema[] {
  const found = new Set([root]);
  for (const schema of found) {
    const definition = definitionOf(schema);
    const children = [
      ...CHILD_KEYS.flatMap((key) => definition[key]),
      ...Object.values(definition.shape ?? {}),
      definition.type === "lazy" && lazyTarget(schema),
    ];
    for (const child of children) if (isSchema(child)) found.add(child);
    // A `z.lazy` that builds a new schema on each call has no end.
    if (found.size > 10_000) break;
  }
  return [...found];
}

export function isStrictDate(schema: Schema): boolean {
  return definitionOf(schema).type === "date" && !definitionOf(schema).coerce;
}

/** A copy of a schema in which each `z.date()` that sees the caller's value takes ISO 8601 text too. */
export function takingIsoDates(schema: Schema, copies = new Map<Schema, Schema>()): Schema {
  let copy = copies.get(schema);
  if (!copy) {
    copy = rebuild(schema, (child) => takingIsoDates(child, copies));
    copies.set(schema, copy);
  }
  return copy;
}

function rebuild(schema: Schema, convert: (child: Schema) => Schema): Schema {
  if (isStrictDate(schema)) {
    const revive = new core.$ZodAny({ type: "any", checks: [core._overwrite(reviveDate)] });
    return new core.$ZodPipe({ type: "pipe", in: revive, out: schema });
  }
  if (!schemasWithin(schema).some(isStrictDate)) return schema;

  const definition = definitionOf(schema);
  // Descriptors keep the getter behind which a default is made anew for each value.
  const descriptors: PropertyDescriptorMap = Object.getOwnPropertyDescriptors(definition);
  const set = (key: string, value: unknown) => {
    descriptors[key] = { value, enumerable: true, writable: true, configurable: true };
  };
  for (const key of CHILD_KEYS) {
    const child = definition[key];
    if (key === "out" && !isPreprocess(schema)) continue;
    if (child) set(key, Array.isArray(child) ? child.map(convert) : convert(child as Schema));
  }
  // These two are read late, as they can lead back to the schema itself.
  if (definition.shape) set("shape", lateShape(definition.shape as Record<string, Schema>, convert));
  const late = { type: "lazy", checks: schema._zod.def.checks, getter: () => convert(lazyTarget(schema)) };
  return core.clone(schema, (definition.type === "lazy" ? late : Object.defineProperties({}, descriptors)) as never);
}

function lateShape(shape: Record<string, Schema>, convert: (child: Schema) => Schema): object {
  const getters = Object.entries(shape).map(([key, child]) => [key, { enumerable: true, get: () => convert(child) }]);
  return Object.defineProperties({}, Object.fromEntries(getters));
}

export function isPreprocess(schema: Schema): boolean {
  const { type, in: first } = definitionOf(schema);
  return type === "pipe" && definitionOf(first as Schema).type === "transform";
}

/** Whether a schema itself calls a refinement or a transform, either of which may give a promise. */
export function callsUsersCode(schema: Schema): boolean {
  const { type, transform } = definitionOf(schema);
  const checks = schema._zod.def.checks ?? [];
  return (
    type === "custom" ||
    type === "promise" ||
    transform !== undefined ||
    checks.some((check) => check._zod.def.check === "custom")
  );
}
