import type { Service, ServiceBroker, ServiceSchema } from "moleculer";
import { oncePer } from "../../schema/once-per.ts";
import { isPlainObject } from "../../schema/plain-object.ts";

/* This reaches into how Moleculer builds a service from its schema: the merging of mixins. */

type Schema = Record<string, unknown>;
type Change = (value: unknown, key: string) => unknown;
type Merge = (this: Service, mixin: Schema, own: Schema) => Schema;

/** The keys of a service that hold no definitions. Any other may: a channels middleware can be given its own key. */
const NOT_DEFINITIONS = new Set(["settings", "metadata", "methods", "hooks"]);

/** Whether the value under this key of a definition is inherited or replaced, and never merged. */
type StaysWhole = (value: unknown, key: string) => boolean;

/** The wrapper is on a prototype, which brokers without the middleware share. Their services are left alone. */
const rules = new WeakMap<ServiceBroker, StaysWhole>();

/**
 * Moleculer deep-clones and deep-merges a service with its mixins, which destroys a Zod schema or any other that is not
 * plain data. A class-based service passes no hook before that, so this wraps `Service.prototype.mergeSchemas`.
 */
export function keepSchemasWhole(broker: ServiceBroker, staysWhole: StaysWhole): void {
  rules.set(broker, staysWhole);
  let base = Object(broker.ServiceFactory).prototype;
  while ("mergeSchemas" in Object.getPrototypeOf(base)) base = Object.getPrototypeOf(base);
  wrapMerging(base);
}

const wrapMerging = oncePer((base: Record<"mergeSchemas" | "mergeSchemaAuthorizers", Merge>) => {
  base.mergeSchemas = sparingSchemas(base.mergeSchemas);
  // Moleculer looks for this method by name. Without it a mixin's authorizers survive only as a clone.
  base.mergeSchemaAuthorizers = (own, inherited) => ({ ...inherited, ...own });
});

/** Moleculer neither clones nor merges a function, so each value that stays whole is swapped for one meanwhile. */
function sparingSchemas(merge: Merge): Merge {
  return function mergeSchemas(mixin, own) {
    const staysWhole = rules.get(this.broker);
    if (!staysWhole) return merge.call(this, mixin, own);

    const contents = new Map<unknown, unknown>();
    const swapOut: Change = (value, key) => {
      if (!staysWhole(value, key)) return value;
      const standIn = () => {};
      contents.set(standIn, value);
      return standIn;
    };
    const merged = merge.call(this, mapDefinitions(mixin, swapOut), mapDefinitions(own, swapOut));
    return mapDefinitions(merged, (value) => contents.get(value) ?? value);
  };
}

/** The service with `change` applied to each key of each of its definitions. Only what changes is copied. */
function mapDefinitions(service: Schema, change: Change): Schema {
  const inSection = (definition: unknown) => mapValues(definition, change);
  return mapValues(service, (section, key) =>
    isPlainObject(section) && !NOT_DEFINITIONS.has(key) ? mapValues(section, inSection) : section,
  );
}

function mapValues<T>(source: T, change: Change): T {
  if (typeof source !== "object" || source === null) return source;
  let copy: Schema | undefined;
  for (const [key, value] of Object.entries(source)) {
    const changed = change(value, key);
    if (!Object.is(changed, value)) (copy ??= { ...source } as Schema)[key] = changed;
  }
  return (copy ?? source) as T;
}

/** A service has no `fullName` yet while its schema is merged. */
export function fullNameOf({ name, version, settings }: Partial<ServiceSchema>): string {
  if (version == null || settings?.$noVersionPrefix === true) return String(name);
  return `${typeof version === "number" ? "v" : ""}${version}.${name}`;
}
