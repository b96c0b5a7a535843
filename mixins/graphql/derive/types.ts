/*
 * JSON Schema as GraphQL types. What GraphQL cannot express gets a wider type, so that its value is kept. The action's
 * own validation holds the rest, as for every other field.
 */

import { unusedName } from "../../../core/unused-name.ts";
import { resolve, valuesOf } from "../../../schema/json-schema.ts";
import { isPlainObject } from "../../../schema/plain-object.ts";
import { DECIMAL_PATTERN } from "../../../schema/text/scalars.ts";

type Keywords = Record<string, unknown>;

/** One argument, or one field of a type. `key` is its name in the params or the result. */
export interface Member {
  name: string;
  key: string;
  text: string;
}

export interface Naming {
  /** The scalar that passes any JSON. */
  json: string;
  /** Whether a hand-written declaration has this type, or this `Type.field`. */
  isTaken(name: string): boolean;
}

const MAX_DEPTH = 32;
const SCALARS: Record<string, string> = { string: "String", number: "Float", boolean: "Boolean" };

const isName = (text: unknown) => typeof text === "string" && /^(?!__)[A-Za-z_]\w*$/.test(text);

const toName = (key: string) =>
  key
    .normalize("NFKD")
    .replace(/\p{Mark}/gu, "")
    .replace(/\W/g, "_")
    .replace(/^(?:_+|(?=\d)|$)/, "_");

/** A description, to stand before what it describes. */
export function described(...sentences: unknown[]): string {
  const text = sentences.filter((each) => typeof each === "string" && each !== "").join("\n\n");
  return text && `${JSON.stringify(text.toWellFormed())} `;
}

/** What a schema says once its references, and `null` as an alternative, are out of the way. */
function coreOf(schema: unknown, root: unknown, depth = 0): { core: Keywords; nullable: boolean } {
  if (!isPlainObject(schema) || depth > MAX_DEPTH) return { core: {}, nullable: true };
  if (schema.type === undefined && typeof schema.$ref === "string") {
    return coreOf(resolve(root, schema.$ref), root, depth + 1);
  }
  const options = schema.anyOf ?? schema.oneOf;
  if (schema.type !== undefined || !Array.isArray(options)) {
    const listed = valuesOf(schema);
    return { core: schema, nullable: listed ? listed.includes(null) : [schema.type ?? "null"].flat().includes("null") };
  }
  const [only, ...others] = options.filter(
    (each, index) => Object(each).type !== "null" && !(index && isSpelling(each)),
  );
  if (others.length > 0) return { core: {}, nullable: true };
  const { core, nullable } = coreOf(only, root, depth + 1);
  return { core, nullable: nullable || options.some((each) => Object(each).type === "null") };
}

/** The text that `convert` also takes for a number or a boolean. A GraphQL client has no need of it. */
const isSpelling = (option: unknown) =>
  Object(option).pattern === DECIMAL_PATTERN || String(Object(option).enum) === "true,false,on,off,1,0,1,0";

/** The fields of an object, unless it is a union or takes other fields as well. */
function propertiesOf(core: Keywords): Keywords | undefined {
  const { type, properties = {}, additionalProperties, patternProperties, anyOf, oneOf, allOf, then } = core;
  const isOpen = additionalProperties || patternProperties || anyOf || oneOf || allOf || then || core.else;
  return [type].flat().includes("object") && isPlainObject(properties) && !isOpen ? properties : undefined;
}

/** The params that a schema declares by name, if that is all that it has. */
export const namedParams = (schema: unknown) => (schema ? propertiesOf(coreOf(schema, schema).core) : {});

/** Writes the types of one schema: of params (`input`), or of a result (`type`). */
export class TypeWriter {
  /** Each type by name, in GraphQL's schema language, with its fields. */
  readonly types = new Map<string, { text: string; members: Member[] }>();
  readonly #names = new Map<Keywords, string>();
  readonly #root: unknown;
  readonly #kind: "input" | "type";
  readonly #naming: Naming;
  readonly #mayLack: boolean;

  /** With `mayLack`, no field is promised. */
  constructor(root: unknown, kind: "input" | "type", naming: Naming, mayLack = false) {
    this.#root = root;
    this.#kind = kind;
    this.#naming = naming;
    this.#mayLack = mayLack;
  }

  /** The type of the whole schema. `name` is for the first type that it needs. */
  rootType(name: string): string {
    return this.#typeOf(coreOf(this.#root, this.#root).core, name, 0);
  }

  rootMembers(name: string): Member[] {
    return this.#membersOf(coreOf(this.#root, this.#root).core, name, 0);
  }

  #typeOf(core: Keywords, name: string, depth: number): string {
    const { json } = this.#naming;
    const known = this.#names.get(core);
    if (known || depth > MAX_DEPTH) return known ?? json;
    const values = valuesOf(core)?.filter((value) => value !== null);
    const types = values?.map((value) => typeof value) ?? [core.type].flat().filter((type) => type !== "null");
    const [type, ...others] = new Set(types);
    if (others.length > 0) return json;

    if (values?.length && values.every((value) => isName(value) && !/^(true|false|null)$/.test(value as string)))
      return this.#define(core, name, (own) => ({
        text: `enum ${own} { ${[...new Set(values as string[])].join(" ")} }`,
        members: [],
      }));
    if (type === "integer" || (type === "number" && values?.every(Number.isInteger))) {
      const ends = values ?? [core.minimum ?? core.exclusiveMinimum, core.maximum ?? core.exclusiveMaximum];
      // An `Int` has 32 bits, and a `Float` holds every whole number that JavaScript does.
      return ends.every((end) => typeof end === "number" && end === (end | 0)) ? "Int" : "Float";
    }
    if (type === "array") {
      const item = coreOf(core.items, this.#root);
      return core.prefixItems ? json : `[${this.#typeOf(item.core, name, depth + 1)}${item.nullable ? "" : "!"}]`;
    }
    if (type !== "object")
      return typeof type === "string" && Object.hasOwn(SCALARS, type) ? (SCALARS[type] as string) : json;

    const keys = Object.keys(propertiesOf(core) ?? {});
    if (keys.length === 0 || (this.#kind === "input" && !keys.every(isName))) return json;
    return this.#define(core, name, (own) => {
      const members = this.#membersOf(core, own, depth + 1).filter(
        (each) => !this.#naming.isTaken(`${own}.${each.name}`),
      );
      const body = members.length > 0 ? ` {\n${members.map(({ text }) => text).join("\n")}\n}` : "";
      return { text: `${described(core.description)}${this.#kind} ${own}${body}`, members };
    });
  }

  #define(core: Keywords, name: string, write: (name: string) => { text: string; members: Member[] }): string {
    const own = unusedName(name, (each) => this.types.has(each) || this.#naming.isTaken(each));
    // First the name, as the type may contain itself.
    this.#names.set(core, own);
    this.types.set(own, { text: "", members: [] }).set(own, write(own));
    return own;
  }

  #membersOf(owner: Keywords, typeName: string, depth: number): Member[] {
    const properties = Object.entries(propertiesOf(owner) ?? {});
    const names = new Set(properties.map(([key]) => key).filter(isName));
    return properties.map(([key, schema]) => {
      const name = isName(key) ? key : unusedName(toName(key), (each) => names.has(each));
      names.add(name);
      const { core, nullable } = coreOf(schema, this.#root);
      const type = this.#typeOf(core, `${typeName}_${name}`, depth);
      const isSure = Array.isArray(owner.required) && owner.required.includes(key) && !nullable && !this.#mayLack;
      const { description = core.description, default: standard } = Object(schema) as Keywords;
      const values = this.types.has(type) ? undefined : valuesOf(core);
      const notes = described(
        description,
        values && `One of ${values.map((value) => JSON.stringify(value)).join(", ")}.`,
        // The action applies it. In the schema, it would also be sent to a node that has another.
        standard !== undefined && this.#kind === "input" && `Default: ${JSON.stringify(standard)}.`,
      );
      return { name, key, text: `${notes}${name}: ${type}${isSure ? "!" : ""}` };
    });
  }
}
