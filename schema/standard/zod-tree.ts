import * as core from "zod/v4/core";
import { isZodSchema } from "./detect.ts";

export type Schema = core.$ZodType;
type Definition = Record<string, unknown> & { type: string };

/** The keys under which Zod's definitions hold other schemas, singly or in a list. */
const CHILD_KEYS = "innerType element items rest options left right keyType valueType catchall in out".split(" ");

/** A `z.lazy` or a getter that builds a new schema on each call has no end. */
const MAX_PARTS = 10_000;

const definitionOf = (schema: Schema) => schema._zod.def as core.$ZodTypeDef & Definition;
const lazyTarget = (schema: Schema) => (schema as core.$ZodLazy)._zod.innerType;

/** A schema and all schemas within it, each once. The search ends at the first that is `sought`. */
export function schemasWithin(root: Schema, sought?: (schema: Schema) => boolean): Schema[] {
  const found = new Set([root]);
  for (const schema of found) {
    if (sought?.(schema)) break;
    for (const child of childrenOf(schema)) found.add(child);
    if (found.size > MAX_PARTS) break;
  }
  return [...found];
}

function childrenOf(schema: Schema): Schema[] {
  const definition = definitionOf(schema);
  return [
    ...CHILD_KEYS.flatMap((key) => definition[key]),
    ...Object.values(definition.shape ?? {}),
    definition.type === "lazy" && lazyTarget(schema),
  ].filter(isZodSchema);
}

/** Whether this is a place where a schema can lead back to itself: a `z.lazy`, or an object with such a getter. */
export function mayRecur(schema: Schema): boolean {
  const { type } = definitionOf(schema);
  if (type !== "object") return type === "lazy";
  const holdsIt = (part: Schema) => childrenOf(part).includes(schema);
  const parts = schemasWithin(schema, holdsIt);
  return parts.length > MAX_PARTS || parts.some(holdsIt);
}

/** Whether a schema, or one within it, is `sought`. */
export const holds = (root: Schema, sought: (schema: Schema) => boolean) => schemasWithin(root, sought).some(sought);

/**
 * A copy of a schema in which `replace` has been called for each part, from the outside in. It gives the part's
 * replacement, or `undefined` to have the parts within it looked at. `rewriteParts` gives it that copy to build on.
 * The far end of a pipe is left as it is, unless it is the first to check the value or `pastPipes` is set.
 */
export function rewrite(
  root: Schema,
  replace: (schema: Schema, rewriteParts: () => Schema) => Schema | undefined,
  { pastPipes = false } = {},
): Schema {
  const copies = new Map<Schema, Schema>();
  function convert(schema: Schema): Schema {
    const rewriteParts = () => withChildren(schema, convert, pastPipes);
    const copy = copies.get(schema) ?? replace(schema, rewriteParts) ?? rewriteParts();
    copies.set(schema, copy);
    return copy;
  }
  return convert(root);
}

function withChildren(schema: Schema, convert: (child: Schema) => Schema, pastPipes: boolean): Schema {
  const definition = definitionOf(schema);
  const changes: Record<string, unknown> = {};
  for (const key of CHILD_KEYS) {
    const child = definition[key];
    if (!child || (key === "out" && !pastPipes && !isPreprocess(schema))) continue;
    changes[key] = Array.isArray(child) ? child.map(convert) : convert(child as Schema);
  }
  // What can lead back to the schema itself is read late. No other shape keeps its getters: Zod would not compile it.
  if (definition.shape) {
    const shape = lateShape(definition.shape as Record<string, Schema>, convert);
    changes.shape = mayRecur(schema) ? shape : { ...shape };
  }
  if (definition.type === "lazy") {
    const getter = () => convert(lazyTarget(schema));
    return core.clone(schema, { type: "lazy", checks: schema._zod.def.checks, getter } as never);
  }
  return Object.keys(changes).length > 0 ? redefined(schema, changes) : schema;
}

export function redefined(schema: Schema, changes: object): Schema {
  // Descriptors keep the getter behind which a default is made anew for each value.
  const descriptors = {
    ...Object.getOwnPropertyDescriptors(schema._zod.def),
    ...Object.getOwnPropertyDescriptors(changes),
  };
  return core.clone(schema, Object.defineProperties({}, descriptors) as never);
}

/** A schema that checks what `change` makes of a value. Unlike `z.preprocess`, it can still be compiled. */
export function preceded(schema: Schema, change: (value: unknown) => unknown): Schema {
  const first = new core.$ZodAny({ type: "any", checks: [core._overwrite(change)] });
  return new core.$ZodPipe({ type: "pipe", in: first, out: schema });
}

function lateShape(shape: Record<PropertyKey, Schema>, convert: (child: Schema) => Schema): object {
  const getters = Reflect.ownKeys(shape).map((key) => {
    const child = shape[key] as Schema;
    return [key, { enumerable: true, get: () => convert(child) }];
  });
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
    checks.some((check) => ["custom", "property"].includes(check._zod.def.check))
  );
}
