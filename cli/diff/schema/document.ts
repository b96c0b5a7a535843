import { resolve } from "../../../schema/json-schema.ts";
import { isPlainObject } from "../../../schema/plain-object.ts";
import type { JsonSchema } from "../../../schema/types.ts";

/** The keywords whose values are data. What looks like a schema in them is none. */
const DATA = new Set(["const", "enum", "default", "examples"]);
/** The keywords whose keys are names that the author chose. */
const NAMED = /^(properties|patternProperties|\$defs|definitions|dependencies|dependentSchemas)$/;
const REFERENCES = ["$ref", "$dynamicRef", "$recursiveRef"];
const NO_ADDRESS = "schema://document/";

/** One whole JSON Schema, and where its references lead. Nothing is fetched. */
export class SchemaDocument {
  readonly root: unknown;
  /** Up to draft 7, the keywords beside a `$ref` mean nothing. */
  readonly refStandsAlone: boolean;
  readonly #idKeyword: string;
  readonly #bases = new Map<unknown, string>();
  readonly #addresses = new Map<string, unknown>();
  #resources = 0;

  constructor(root: unknown) {
    this.root = root;
    const dialect = String(Object(root).$schema);
    this.refStandsAlone = /draft-0\d/.test(dialect);
    this.#idKeyword = /draft-0[34]/.test(dialect) || typeof Object(root).id === "string" ? "id" : "$id";
  }

  /** Each reference of a schema, with its `target` if that is in this document. */
  referencesOf(schema: JsonSchema): { keyword: string; address: string; target: unknown }[] {
    return REFERENCES.filter((keyword) => typeof schema[keyword] === "string").map((keyword) => {
      if (this.#bases.size === 0) this.#index(this.root, NO_ADDRESS);
      const address = absolute(schema[keyword] as string, this.#bases.get(schema) ?? NO_ADDRESS);
      // Among several resources, a dynamic reference depends on the way by which it was reached.
      if (keyword !== "$ref" && this.#resources > 1)
        return { keyword, address: JSON.stringify(this.root), target: undefined };
      return { keyword, address, target: this.#find(address) };
    });
  }

  /** A schema and all that it refers to, as text without descriptions. */
  textOf(schema: JsonSchema): string {
    const reached = new Set<unknown>([schema]);
    let text = "";
    for (const each of reached) {
      text += JSON.stringify(each, (key, value: unknown) => {
        if (DATA.has(key)) return JSON.stringify(value);
        if (isPlainObject(value))
          for (const { target, address } of this.referencesOf(value)) reached.add(target ?? address);
        return typeof value === "string" && /^(description|title|\$comment)$/.test(key) ? undefined : value;
      });
    }
    return text;
  }

  #index(schema: unknown, outer: string): void {
    if (Array.isArray(schema)) for (const each of schema) this.#index(each, outer);
    if (!isPlainObject(schema)) return;
    const id = this.refStandsAlone && schema.$ref && schema !== this.root ? undefined : schema[this.#idKeyword];
    const address = typeof id === "string" ? absolute(id, outer) : outer;
    const base = address.replace(/#.*/, "");
    if (!this.#addresses.has(base)) this.#resources++;
    const anchors = [schema.$anchor, schema.$dynamicAnchor].filter((name) => typeof name === "string");
    for (const each of [base, address, ...anchors.map((name) => `${base}#${name}`)]) {
      if (!this.#addresses.has(each)) this.#addresses.set(each, schema);
    }
    this.#bases.set(schema, base);
    for (const [keyword, value] of Object.entries(schema)) {
      if (!DATA.has(keyword)) this.#index(NAMED.test(keyword) ? Object.values(Object(value)) : value, base);
    }
  }

  #find(address: string): unknown {
    const [base = "", pointer = ""] = address.split(/#(.*)/s);
    if (pointer && !pointer.startsWith("/")) return this.#addresses.get(address);
    const found = resolve(this.#addresses.get(base), `#${pointer}`);
    return isPlainObject(found) || typeof found === "boolean" ? found : undefined;
  }
}

function absolute(reference: string, base: string): string {
  if (reference.startsWith("#")) return base + reference;
  return URL.canParse(reference, base) ? new URL(reference, base).href : reference;
}
