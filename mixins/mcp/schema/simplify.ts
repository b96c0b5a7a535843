import { isKeyed, isNever, itemsOf, listIn, mapIn, targetOf } from "../../../schema/json-schema.ts";
import { isPattern, isPlainKeyword } from "../../../schema/keywords.ts";
import type { JsonSchema } from "../../../schema/types.ts";

// Inlining references can grow a schema without end. Past these limits, a part keeps its own keywords and no subschemas.
const MAX_PARTS = 5000;
const MAX_NESTING = 32;

/** These speak of a `contains` or of names, which are left out or rewritten. Assistants do not know `example`. */
const LEFT_OUT = new Set(["minContains", "maxContains", "required", "dependentRequired", "example"]);

interface Style {
  /** The name under which a property is shown. */
  spell: (name: string) => string;
  /** Whether to keep `additionalProperties: false`. */
  closed: boolean;
}

/**
 * Rewrites a JSON Schema in the subset that assistants accept: no references, `items` on every array, portable patterns.
 * The result admits all that `document` does, so what cannot be loosened safely, such as `not`, is left out.
 */
export function simplify(document: JsonSchema, { spell, closed }: Style): JsonSchema {
  const open = new Set<JsonSchema>();
  let parts = 0;

  function visit(schema: unknown): JsonSchema {
    if (!isKeyed(schema)) return {};
    const own = plainKeywords(schema);
    if ([own.type].flat().includes("array")) own.items = {};
    if (open.has(schema)) return { description: "Nests again, in the same shape.", ...own };
    if (++parts > MAX_PARTS || open.size > MAX_NESTING) return own;

    open.add(schema);
    let simple = { ...own, ...objectKeywords(schema), ...arrayKeywords(schema), ...combinators(schema) };
    if (typeof schema.$ref === "string") simple = intersect(visit(targetOf(document, schema)), simple);
    open.delete(schema);
    return simple;
  }

  function objectKeywords(schema: JsonSchema): JsonSchema {
    const { properties, patternProperties, additionalProperties: others, propertyNames } = schema;
    const named = Object.entries(mapIn(properties)).filter(([, part]) => !isNever(part));
    const patterned = Object.entries(mapIn(patternProperties));
    const required = listIn(schema.required).filter((name) => typeof name === "string");
    const renames = named.some(([name]) => spell(name) !== name);
    const simple: JsonSchema = {};

    if (isKeyed(properties)) simple.properties = Object.fromEntries(named.map(property));
    if (required.length > 0) simple.required = [...new Set(required.map(spell))];
    if (isKeyed(propertyNames) && !renames) simple.propertyNames = visit(propertyNames);
    // What counts as additional depends on the patterns, so the two are kept or left out together.
    if (!patterned.every(([pattern]) => isPortable(pattern))) return simple;
    if (patterned.length > 0) simple.patternProperties = Object.fromEntries(patterned.map(([k, v]) => [k, visit(v)]));
    if (others !== undefined && !isNever(others)) simple.additionalProperties = visit(others);
    else if (others !== undefined && closed) simple.additionalProperties = false;
    return simple;
  }

  function property([name, part]: [string, unknown]): [string, JsonSchema] {
    return spell(name) === name ? [name, visit(part)] : [spell(name), { title: name, ...visit(part) }];
  }

  function arrayKeywords(schema: JsonSchema): JsonSchema {
    const { members, rest } = itemsOf(schema);
    const longest = typeof schema.maxItems === "number" ? schema.maxItems : Infinity;
    const fixed = isNever(rest) || longest <= members.length;
    const length = isNever(rest) && longest > members.length ? { maxItems: members.length } : {};
    if (members.length === 0) return rest === undefined ? {} : { items: fixed ? {} : visit(rest), ...length };

    // A reader that does not know `prefixItems` applies `items` to the members too.
    const prefixItems = members.map(visit);
    const items = anyOf(fixed ? prefixItems : [...prefixItems, visit(rest)]);
    parts += JSON.stringify(items).length / 20;
    return { prefixItems, items: parts > MAX_PARTS ? {} : items, ...length };
  }

  function combinators(schema: JsonSchema): JsonSchema {
    // Once loosened, the branches of a `oneOf` may overlap.
    const branches = listIn(schema.anyOf ?? schema.oneOf ?? outcomes(schema)).filter((branch) => !isNever(branch));
    const demands = listIn(schema.allOf).map(visit);
    const said = demands.filter((demand) => Object.keys(demand).length > 0);
    return { ...(branches.length > 0 && { anyOf: branches.map(visit) }), ...(said.length > 0 && { allOf: said }) };
  }

  return visit(document);
}

/** The keywords that say something of the value itself. A pattern that cannot be passed on goes into the description. */
function plainKeywords(schema: JsonSchema): JsonSchema {
  const isKept = ([keyword, value]: [string, unknown]) =>
    isPlainKeyword(keyword, value) && (keyword === "pattern" ? isPortable(String(value)) : !LEFT_OUT.has(keyword));
  const kept = Object.fromEntries(Object.entries(schema).filter(isKept));
  if (typeof schema.pattern === "string" && !("pattern" in kept) && !("format" in kept)) {
    kept.description = [kept.description, `Must match /${schema.pattern}/`].filter(Boolean).join("\n");
  }
  return kept;
}

/** Model providers match with engines that know no lookaround or backreference. */
const isPortable = (pattern: string) => !/\(\?<?[=!]|\\[1-9k]/.test(pattern) && isPattern(pattern);

/** One simplified schema for two that both hold. Where they set the same keyword, the second wins. */
export function intersect(first: JsonSchema, second: JsonSchema): JsonSchema {
  const both = { ...first, ...second };
  if (first.required && second.required) both.required = [...new Set([first.required, second.required].flat())];
  if (first.properties && second.properties) {
    both.properties = { ...mapIn(first.properties), ...mapIn(second.properties) };
  }
  return both;
}

/** The two ways to satisfy an `if`, unless it only adds conditions to properties that are described without it. */
function outcomes(schema: JsonSchema): unknown[] | undefined {
  if (!("if" in schema) || "properties" in schema) return undefined;
  return [isNever(schema.then) ? false : { allOf: [schema.if, schema.then] }, schema.else];
}

function anyOf(branches: JsonSchema[]): JsonSchema {
  const distinct = new Map(branches.map((branch) => [JSON.stringify(branch), branch]));
  if (distinct.has("{}")) return {};
  return distinct.size === 1 ? { ...branches[0] } : { anyOf: [...distinct.values()] };
}
