import { isDeepStrictEqual } from "node:util";
import { jsonText } from "../../../core/json/json-text.ts";
import { takeName } from "../../../core/unused-name.ts";
import { isKeyed, targetOf, withBranches } from "../../../schema/json-schema.ts";
import type { JsonSchema } from "../../../schema/types.ts";
import { wellFormed } from "./keywords.ts";

/** The schemas that the document's references point at. */
export interface Components {
  schemas: Record<string, JsonSchema>;
  /**
   * A contract's schema, made fit for the document. What it refers to goes into `schemas`, named after `owner`.
   * It is the very object that the last document had, if nothing about it has changed.
   */
  embed(schema: JsonSchema, owner: string): JsonSchema;
  /** All that was embedded, by owner. */
  embedded: Map<string, Embedded[]>;
}

interface Embedded {
  schema: JsonSchema;
  /** The JSON of `schema`. Absent if the result does not follow from it alone, because a name was taken. */
  text?: string;
  result: JsonSchema;
  targets: [name: string, JsonSchema][];
}

/** Deeper parts of a schema are described as any value, since OpenAPI tools would run out of stack on them. */
const MAX_DEPTH = 64;

export const referenceTo = (name: string) => ({ $ref: `#/components/schemas/${name}` });

/** `before` is what the last document embedded. */
export function createComponents(before?: Components["embedded"]): Components {
  const schemas: Components["schemas"] = {};
  const taken = new Set<string>();
  const embedded: Components["embedded"] = new Map();

  function rebase(root: JsonSchema, owner: string): Embedded {
    const names = new Map<JsonSchema, string>();
    let isRenamed = false;

    function copy(schema: unknown, depth: number): unknown {
      if (typeof schema === "boolean") return schema;
      if (!isKeyed(schema) || depth > MAX_DEPTH) return {};
      const own = wellFormed(schema, (inner) => copy(inner, depth + 1));
      const target = targetOf(root, schema);
      // A reference is dropped if it leads out of the contract, or back to itself so that a validator would never end.
      if (!isKeyed(target) || withBranches(root, [target]).has(schema)) return own;
      if (!names.has(target)) {
        const wanted = [owner, ...String(schema.$ref).split("/").slice(1).slice(-1)].join(".").replace(/[^\w.-]/g, "_");
        isRenamed ||= taken.has(wanted);
        names.set(target, takeName(wanted, taken));
      }
      return { ...referenceTo(names.get(target) as string), ...own };
    }

    const result = copy(root, 0) as JsonSchema;
    // Copying a target adds those that it refers to, and the loop then reaches them too.
    const targets: Embedded["targets"] = [];
    for (const [target, name] of names) targets.push([name, copy(target, 0) as JsonSchema]);
    return { schema: root, text: isRenamed ? undefined : jsonText(root), result, targets };
  }

  /** A node that announces itself again sends new objects, which mostly say the same. */
  function reuse(schema: JsonSchema, owner: string): Embedded | undefined {
    const usable = before
      ?.get(owner)
      ?.filter(({ text, targets }) => text && !targets.some(([name]) => taken.has(name)));
    const old = usable?.find((each) => each.schema === schema || each.text === jsonText(schema));
    return old && { ...old, schema };
  }

  return {
    schemas,
    embedded,
    embed(schema, owner) {
      // Each node has its own copy of a contract, and each route asks again.
      const others = embedded.get(owner) ?? [];
      const same = others.find((other) => isSame(other.schema, schema));
      if (same) return same.result;
      const own = reuse(schema, owner) ?? rebase(schema, owner);
      for (const [name, target] of own.targets) {
        taken.add(name);
        schemas[name] = target;
      }
      embedded.set(owner, [...others, own]);
      return own.result;
    },
  };
}

function isSame(a: JsonSchema, b: JsonSchema): boolean {
  try {
    return isDeepStrictEqual(a, b);
  } catch {
    // Nested too deep to compare.
    return false;
  }
}
