import escapeRegExp from "lodash/escapeRegExp.js";
import { itemsOf, listIn, mapIn, withBranches } from "../../../schema/json-schema.ts";
import type { JsonSchema } from "../../../schema/types.ts";
import { hashedName, safeName } from "../tools/names.ts";

const ACCEPTED = /^[\w.-]{1,64}$/;

/** Every name that some `properties` in the document declares. */
export function propertyNames(document: JsonSchema): Set<string> {
  const names = new Set<string>();
  const parts = new Set<object>([document]);
  for (const part of parts) {
    for (const name of Object.keys(mapIn((part as JsonSchema).properties))) names.add(name);
    for (const inner of Object.values(part)) if (typeof inner === "object" && inner !== null) parts.add(inner);
  }
  return names;
}

/** An alias for each name that assistants refuse. No alias is the name of another property. */
export function aliasesFor(names: Set<string>): Map<string, string> {
  const taken = new Set(names);
  const aliases = new Map<string, string>();
  for (const name of [...names].filter((candidate) => !ACCEPTED.test(candidate)).sort()) {
    const plain = safeName(name);
    const alias = taken.has(plain) || plain === "__proto__" ? hashedName(name, name) : plain;
    taken.add(alias);
    aliases.set(name, alias);
  }
  return aliases;
}

/**
 * Gives a function that puts the real names back into a value. It follows the schema, so that a key of free-form data
 * stays as it is, even if it looks like an alias.
 */
export function createRestore(document: JsonSchema, aliases: Map<string, string>): (value: unknown) => unknown {
  const names = new Map([...aliases].map(([name, alias]) => [alias, name]));

  function restore(value: unknown, schemas: unknown[]): unknown {
    if (typeof value !== "object" || value === null) return value;
    const parts = [...withBranches(document, schemas)];
    if (parts.length === 0) return value;
    if (Array.isArray(value)) {
      const lists = parts.map(itemsOf);
      const schemasAt = (index: number) => lists.map(({ members, rest }) => members[index] ?? rest);
      return listIn(value).map((item, index) => restore(item, schemasAt(index)));
    }
    const entries = Object.entries(value).map(([key, member]) => {
      const name = names.get(key) ?? key;
      const real = parts.some((part) => declares(part, name)) && !Object.hasOwn(value, name) ? name : key;
      const inner = parts.flatMap((part) => schemasOf(part, real));
      return [real, restore(member, inner)];
    });
    return Object.fromEntries(entries);
  }

  return (value) => restore(value, [document]);
}

/** An issue's `field`, such as `filter.$gt` or `filter["a b"]`, with the aliases in place of the real names. */
export function aliasField(field: string, aliases: Map<string, string>): string {
  let path = `.${field}.`;
  for (const [name, alias] of aliases) {
    path = path.replaceAll(`[${JSON.stringify(name)}]`, `.${alias}`);
    path = path.replace(new RegExp(`\\.${escapeRegExp(name)}(?=[.[])`, "g"), `.${alias}`);
  }
  return path.replace(/^\.\.?/, "").slice(0, -1);
}

const declares = (part: JsonSchema, name: string) => Object.hasOwn(mapIn(part.properties), name);

function schemasOf(part: JsonSchema, name: string): unknown[] {
  if (declares(part, name)) return [mapIn(part.properties)[name]];
  return [part.additionalProperties, ...Object.values(mapIn(part.patternProperties))];
}
