/* The TypeScript type of a JSON Schema. A keyword that has no type, such as `minimum` or `not`, leaves the type wider. */
import upperFirst from "lodash/upperFirst.js";
import { unusedName } from "../../core/unused-name.ts";
import { BIGINT_SCHEMA } from "../../schema/digits.ts";
import {
  branchesOf,
  isNever,
  itemsOf,
  listIn,
  mapIn,
  resolve,
  valuesOf,
  withBranches,
} from "../../schema/json-schema.ts";
import { isPlainObject } from "../../schema/plain-object.ts";
import type { JsonSchema } from "../../schema/types.ts";
import { intersection, literal, member, NEVER, objectOf, operand, type Type, UNKNOWN, union } from "./syntax.ts";

/** Whether the caller writes the value or reads it. */
export type Side = "params" | "result";

/** The named types of one file. A part that is referred to needs a name, as it may contain itself. */
export class Aliases {
  readonly #types = new Map<string, Type>();

  /** Gives `define` a name that is still free, made from `words`. */
  add(words: string, define: (name: string) => Type): void {
    const parts = (words.match(/[a-z\d]+/gi) ?? []).map(upperFirst);
    const name = unusedName(parts.join("").replace(/^\d/, "_$&"), (each) => this.#types.has(each));
    this.#types.set(name, UNKNOWN).set(name, define(name));
  }

  declarations(): string[] {
    return [...this.#types].map(([name, { text }]) => `type ${name} = ${text};`);
  }
}

interface Scope {
  side: Side;
  /** The type of a part of the schema. `kinds` are the JSON types that the parts around it have left possible. */
  of(this: void, schema: unknown, kinds?: string[]): Type;
}

/** `owner` is the name of the action or the event. */
export function typeOfSchema(root: JsonSchema, side: Side, owner: string, aliases: Aliases): Type {
  const names = new Map<unknown, string>();
  const scope: Scope = { side, of };

  function of(schema: unknown, around?: string[]): Type {
    if (!isPlainObject(schema)) return schema === false ? NEVER : UNKNOWN;
    const kinds = schema.type === undefined ? around : ([schema.type].flat() as string[]);
    const branches = [schema.anyOf, schema.oneOf].filter(Array.isArray);
    if ("if" in schema) branches.push([schema.then, schema.else]);
    const parts = [
      ...(typeof schema.$ref === "string" ? [referred(schema.$ref)] : []),
      ...listIn(schema.allOf).map((part) => of(part, kinds)),
      ...branches.map((options) => union(options.map((option) => of(option, kinds)))),
    ];
    // Beside other parts, a bare `type: "object"` would only let any key in.
    const addsNothing = parts.some((part) => part !== UNKNOWN) && schema.type === "object" && !hasFields(schema);
    return intersection([addsNothing ? UNKNOWN : ownType(schema, kinds, scope), ...parts]);
  }

  function referred(ref: string): Type {
    const target = resolve(root, ref);
    if (!isPlainObject(target)) return of(target);
    if (!names.has(target)) {
      aliases.add(`${owner} ${side} ${ref === "#" ? "" : ref.split("/").at(-1)}`, (name) => {
        names.set(target, name);
        // TypeScript refuses a type that comes back to itself with no object or list between.
        return withBranches(root, branchesOf(root, target)).has(target) ? UNKNOWN : of(target);
      });
    }
    return { text: names.get(target) as string };
  }

  return of(root);
}

const hasFields = (schema: JsonSchema) =>
  ["properties", "required", "additionalProperties", "patternProperties"].some((keyword) => keyword in schema);

const hasItems = (schema: JsonSchema) => "items" in schema || "prefixItems" in schema;

function ownType(schema: JsonSchema, kinds: string[] | undefined, scope: Scope): Type {
  const values = valuesOf(schema);
  if (values) return union(values.map((value) => typeOfValue(value, scope)));
  if (isNever(schema)) return NEVER;
  if (schema.type === undefined && !hasFields(schema) && !hasItems(schema)) return UNKNOWN;
  const implied = kinds ?? [hasFields(schema) ? "object" : "array"];
  return union(
    [...implied, ...(schema.nullable === true ? ["null"] : [])].map((kind) => kindType(kind, schema, scope)),
  );
}

function kindType(kind: string, schema: JsonSchema, scope: Scope): Type {
  if (kind === "string") return stringType(schema, scope.side);
  if (kind === "array") return listType(schema, scope);
  if (kind === "object") return objectType(schema, scope);
  if (kind === "integer") return { text: "number" };
  return ["number", "boolean", "null"].includes(kind) ? { text: kind } : UNKNOWN;
}

/**
 * A date stays a `Date` within a node and is text between nodes, and a caller cannot know where its call goes. A `pattern`
 * marks a schema of text, such as `z.iso.datetime()`. A bigint is sent as digits, since JSON has no other way.
 */
function stringType({ format, pattern }: JsonSchema, side: Side): Type {
  const text = { text: "string" };
  if (format === "date-time" && pattern === undefined) return union([text, { text: "Date" }]);
  return pattern === BIGINT_SCHEMA.pattern && side === "result" ? union([text, { text: "bigint" }]) : text;
}

function typeOfValue(value: unknown, scope: Scope): Type {
  if (typeof value !== "object" || value === null) return { text: literal(value as string) };
  const entries = Object.entries(value).map(([key, part]) => [key, { const: part }] as const);
  return Array.isArray(value)
    ? listType({ prefixItems: entries.map(([, part]) => part), items: false, minItems: value.length }, scope)
    : objectType({ properties: Object.fromEntries(entries), required: Object.keys(value) }, scope);
}

function listType(schema: JsonSchema, { side, of }: Scope): Type {
  const { members: first, rest: others } = itemsOf(schema);
  const item = Number(schema.maxItems) <= first.length ? NEVER : of(others);
  const rest = item === NEVER ? [] : [`${operand(item)}[]`];
  const placed = first.map((each, index) =>
    index < Number(schema.minItems) ? of(each).text : `${operand(of(each))}?`,
  );
  const text = (placed.length === 0 && rest[0]) || `[${[...placed, ...rest.map((list) => `...${list}`)].join(", ")}]`;
  return side === "params" ? { text: `readonly ${text}`, joint: "readonly" } : { text };
}

/** A key that the schema does not name is an error, although the validator may let it pass: most often it is misspelt. */
function objectType(schema: JsonSchema, { side, of }: Scope): Type {
  const required = new Set(listIn(schema.required).map(String));
  const declared = new Map(Object.entries(mapIn(schema.properties)));
  const { additionalProperties: others, patternProperties } = schema;
  const fields = [...new Set([...declared.keys(), ...required])].map((key) => {
    const optional = !required.has(key);
    const type = of(declared.has(key) ? declared.get(key) : patternProperties ? true : others);
    return { key, optional, type: optional ? union([type, { text: "undefined" }]) : type };
  });
  const members = fields.map(({ key, optional, type }) =>
    member(key, type, { optional, about: about(declared.get(key)) }),
  );

  const isOpen = others === undefined ? fields.length === 0 : others !== false;
  const unnamed = [...Object.values(mapIn(patternProperties)), ...(isOpen ? [others] : [])].map((each) => of(each));
  if (unnamed.length === 0 && fields.length > 0) return objectOf(members);
  // TypeScript holds the named keys to the index signature too. Only `any` there takes a value typed by an interface.
  const value = union([...unnamed, ...fields.map(({ type }) => type)]);
  const index = `[key: string]: ${value === UNKNOWN && side === "params" ? "any" : value.text};`;
  return objectOf([...members, index]);
}

function about(schema: unknown): string {
  const { description, title, default: fallback } = mapIn(schema);
  const text = [description, title].find((each) => typeof each === "string");
  return [text, fallback !== undefined && `Default: ${JSON.stringify(fallback)}`].filter(Boolean).join("\n\n");
}
