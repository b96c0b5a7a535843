/*
 * JSON Schema as GraphQL types. What GraphQL cannot express gets a wider type, so that its value is kept. The action's
 * own validation holds the rest, as for every other field.
 */

import { unusedName } from "../../../core/unused-name.ts";
import { listIn, targetOf, valuesOf } from "../../../schema/json-schema.ts";
import { isPlainObject } from "../../../schema/plain-object.ts";
import { DECIMAL_PATTERN } from "../../../schema/text/scalars.ts";

type Keywords = Record<string, unknown>;

/** One argument, or one field of a type. `key` is its name in the params or the result. */
interface Member {
  name: string;
  key: string;
  text: string;
}

/** A type in GraphQL's schema language, with its fields. */
type Written = { text: string; members: Member[] };

export interface Naming {
  /** The scalar that passes any JSON. */
  json: string;
  /** Whether a hand-written declaration has this type, or this `Type.field`. */
  isTaken: (name: string) => boolean;
}

const MAX_DEPTH = 32;
const SCALARS: Record<string, string> = { string: "String", number: "Float", boolean: "Boolean" };

const isName = (text: unknown): text is string => typeof text === "string" && /^(?!__)[A-Za-z_]\w*$/.test(text);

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
  if (schema.type === undefined && typeof schema.$ref === "string")
    return coreOf(targetOf(root, schema), root, depth + 1);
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

/** Writes the types of one schema: of params (`input`), or of a result (`type`). With `mayLack`, no field is promised. */
export function typeWriter(root: unknown, kind: "input" | "type", { json, isTaken }: Naming, mayLack = false) {
  const types = new Map<string, Written>();
  const typeNames = new Map<Keywords, string>();

  function typeOf(core: Keywords, name: string, depth: number): string {
    const known = typeNames.get(core);
    if (known || depth > MAX_DEPTH) return known ?? json;
    const values = valuesOf(core)?.filter((value) => value !== null);
    const kinds = values?.map((value) => typeof value) ?? [core.type].flat().filter((type) => type !== "null");
    const [type, ...others] = new Set(kinds);
    if (others.length > 0) return json;

    if (values?.length && values.every(isName) && !values.some((value) => /^(true|false|null)$/.test(value)))
      return define(core, name, (own) => ({ text: `enum ${own} { ${[...new Set(values)].join(" ")} }`, members: [] }));
    if (type === "integer" || (type === "number" && values?.every(Number.isInteger))) {
      const ends = values ?? [core.minimum ?? core.exclusiveMinimum, core.maximum ?? core.exclusiveMaximum];
      // An `Int` has 32 bits, and a `Float` holds every whole number that JavaScript does.
      return ends.every((end) => typeof end === "number" && end === (end | 0)) ? "Int" : "Float";
    }
    if (type === "array") {
      const item = coreOf(core.items, root);
      return core.prefixItems ? json : `[${typeOf(item.core, name, depth + 1)}${item.nullable ? "" : "!"}]`;
    }
    if (type !== "object")
      return typeof type === "string" && Object.hasOwn(SCALARS, type) ? (SCALARS[type] as string) : json;

    const keys = Object.keys(propertiesOf(core) ?? {});
    if (keys.length === 0 || (kind === "input" && !keys.every(isName))) return json;
    return define(core, name, (own) => {
      const members = membersOf(core, own, depth + 1).filter((each) => !isTaken(`${own}.${each.name}`));
      const body = members.length > 0 ? ` {\n${members.map(({ text }) => text).join("\n")}\n}` : "";
      return { text: `${described(core.description)}${kind} ${own}${body}`, members };
    });
  }

  function define(core: Keywords, name: string, write: (name: string) => Written): string {
    const own = unusedName(name, (each) => types.has(each) || isTaken(each));
    // First the name, as the type may contain itself.
    typeNames.set(core, own);
    types.set(own, { text: "", members: [] }).set(own, write(own));
    return own;
  }

  function membersOf(owner: Keywords, typeName: string, depth: number): Member[] {
    const properties = Object.entries(propertiesOf(owner) ?? {});
    const names = new Set(properties.map(([key]) => key).filter(isName));
    return properties.map(([key, schema]) => {
      const name = isName(key) ? key : unusedName(toName(key), (each) => names.has(each));
      names.add(name);
      const { core, nullable } = coreOf(schema, root);
      const type = typeOf(core, `${typeName}_${name}`, depth);
      const isSure = listIn(owner.required).includes(key) && !nullable && !mayLack;
      const { description = core.description, default: standard } = Object(schema) as Keywords;
      const values = types.has(type) ? undefined : valuesOf(core);
      const notes = described(
        description,
        values && `One of ${values.map((value) => JSON.stringify(value)).join(", ")}.`,
        // The action applies it. In the schema, it would also be sent to a node that has another.
        standard !== undefined && kind === "input" && `Default: ${JSON.stringify(standard)}.`,
      );
      return { name, key, text: `${notes}${name}: ${type}${isSure ? "!" : ""}` };
    });
  }

  const top = coreOf(root, root).core;
  // `name` is for the first type that the schema needs.
  return {
    types,
    rootType: (name: string) => typeOf(top, name, 0),
    rootMembers: (name: string) => membersOf(top, name, 0),
  };
}
