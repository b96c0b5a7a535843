import type { Service, ServiceBroker } from "moleculer";
import { isPlainObject } from "../../schema/plain-object.ts";

/*
 * This wraps `Service.prototype.mergeSchemas`. Moleculer deep-clones and deep-merges a service with its mixins, which
 * destroys a Zod schema or any other that is not plain data, and a class-based service passes no hook before that.
 * Functions are spared, so each such schema crosses the merge inside one. Other brokers' services are left alone.
 */

type Schema = Record<string, unknown>;
type Merge = (this: Service, mixin: Schema, own: Schema) => Schema;

/** What a broker's middleware knows: which keys of a definition hold schemas, and which of those are not plain data. */
export interface SchemaKinds {
  keys: string[];
  isOpaque(schema: unknown): boolean;
}

/** The keys of a service that hold no definitions. Any other may: a channels middleware can be given its own key. */
const NOT_DEFINITIONS = new Set(["settings", "metadata", "methods", "hooks"]);

const kindsOf = new WeakMap<ServiceBroker, SchemaKinds>();
const wrapped = new WeakSet<object>();

/** From now on, a schema that is not plain data passes through mixins whole: it is inherited or replaced, never merged. */
export function keepSchemasWhole(broker: ServiceBroker, kinds: SchemaKinds): void {
  kindsOf.set(broker, kinds);
  let base = (broker.ServiceFactory as typeof Service).prototype as unknown as { mergeSchemas: Merge };
  while ("mergeSchemas" in Object.getPrototypeOf(base)) base = Object.getPrototypeOf(base);
  if (wrapped.has(base)) return;
  wrapped.add(base);
  base.mergeSchemas = sparingSchemas(base.mergeSchemas);
}

function sparingSchemas(merge: Merge): Merge {
  return function mergeSchemas(mixin, own) {
    const kinds = kindsOf.get(this.broker);
    if (!kinds) return merge.call(this, mixin, own);

    const contents = new Map<unknown, unknown>();
    const seal = (schema: unknown) => {
      if (!kinds.isOpaque(schema)) return schema;
      const envelope = () => {};
      contents.set(envelope, schema);
      return envelope;
    };
    const merged = merge.call(this, mapSchemas(mixin, kinds.keys, seal), mapSchemas(own, kinds.keys, seal));
    return mapSchemas(merged, kinds.keys, (schema) => contents.get(schema) ?? schema);
  };
}

/** The service with `change` applied to the schemas of its definitions. Only what changes is copied. */
function mapSchemas(service: Schema, keys: string[], change: (schema: unknown) => unknown): Schema {
  const inDefinition = (value: unknown, key: string) => (keys.includes(key) ? change(value) : value);
  const inSection = (definition: unknown) => mapValues(definition, inDefinition);
  return mapValues(service, (section, key) =>
    isPlainObject(section) && !NOT_DEFINITIONS.has(key) ? mapValues(section, inSection) : section,
  );
}

function mapValues<T>(source: T, change: (value: unknown, key: string) => unknown): T {
  if (typeof source !== "object" || source === null) return source;
  let copy: Schema | undefined;
  for (const [key, value] of Object.entries(source)) {
    const changed = change(value, key);
    if (!Object.is(changed, value)) (copy ??= { ...source } as Schema)[key] = changed;
  }
  return (copy ?? source) as T;
}
