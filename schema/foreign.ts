import { toRuleTree } from "./fastest/rule-tree.ts";
import { parseShorthand } from "./fastest/tree/long-form.ts";
import { type Fields, isPlainObject } from "./plain-object.ts";
import { toJsonSchema } from "./to-json-schema.ts";
import type { JsonSchema } from "./types.ts";

const MAX_DEPTH = 32;
const MAX_RULES = 5000;

/** Stands in for a rule that cannot be read, such as an alias that only its own node knows. It may be optional there. */
const UNKNOWN = { type: "any", optional: true };

/** Options that are not copied as they are: those that hold nested rules, and those that only this package understands. */
const NESTED = new Set(["props", "properties", "items", "rules", "key", "value"]);
const OURS = new Set(["others", "some", "sequence", "if", "multipleOf"]);

/**
 * Describes the `params` of an action on a node without this package, as they arrive: through JSON. What did not
 * survive is left out, and `undefined` means that nothing did. Never throws, and runs nothing that it was sent.
 */
export function describeForeignParams(params: unknown): JsonSchema | undefined {
  try {
    if (!Array.isArray(params) && (!isPlainObject(params) || isOfAnotherLibrary(params))) return undefined;
    const isRule = Array.isArray(params) || params.$$root === true;
    const root = isRule ? params : { type: "object", strict: params.$$strict, props: params };
    return toJsonSchema({ ...salvage(root, 0, { rules: 0 }), $$root: true });
  } catch {
    return undefined;
  }
}

/** Whether this is what JSON leaves of a schema of Zod, Valibot or ArkType. */
function isOfAnotherLibrary(params: Fields): boolean {
  const { def, type, kind, domain, required, optional } = params;
  if (isPlainObject(def) && typeof type === "string" && def.type === type) return true;
  if (domain === "object" && Array.isArray(required ?? optional)) return true;
  return "~standard" in params || "_def" in params || kind === "schema";
}

/** What can be read of a rule and those within it. `met` counts the rules of the whole schema. */
function salvage(source: unknown, depth: number, met: { rules: number }): Fields {
  const rule = depth <= MAX_DEPTH && ++met.rules <= MAX_RULES ? spellOut(source) : undefined;
  if (!rule) return UNKNOWN;
  const options = Object.entries(rule).filter(([name, value]) => survived(name, value, rule.type));
  const salvaged = { ...Object.fromEntries(options), ...childrenOf(rule, (child) => salvage(child, depth + 1, met)) };
  if (Array.isArray(source)) {
    const branches = salvaged.rules as Fields[];
    for (const flag of ["optional", "nullable"]) salvaged[flag] = branches.every((branch) => branch[flag] === true);
  }
  return readable(salvaged);
}

function spellOut(source: unknown): Fields | undefined {
  if (typeof source === "string") return parseShorthand(source);
  if (Array.isArray(source)) return { type: "multi", rules: source };
  if (!isPlainObject(source)) return undefined;
  if (source.type === "currency" && isPlainObject(source.customRegex)) return { ...source, type: "string" };
  const { $$type, ...props } = source;
  if (typeof $$type === "string") return { ...parseShorthand($$type), props };
  return isPlainObject($$type) ? { ...$$type, props } : source;
}

/** A RegExp arrives as `{}`, `Infinity` as `null`, and a chain of custom checks as names that mean nothing here. */
function survived(name: string, value: unknown, type: unknown): boolean {
  if (name === "default" || (name === "value" && type === "equal")) return true;
  if (NESTED.has(name) || OURS.has(name) || name === "custom" || name === "check") return false;
  return value !== null && !isPlainObject(value);
}

function childrenOf(rule: Fields, inner: (child: unknown) => Fields): Fields {
  const { type, items, rules, key, value } = rule;
  const props = rule.properties ?? rule.props;
  if (type === "array" && items != null) return { items: inner(items) };
  if (type === "tuple" && Array.isArray(items)) return { items: items.map(inner) };
  if (type === "multi" && Array.isArray(rules)) return { rules: rules.map(inner) };
  if (type === "record") return { key: inner(key ?? "string"), value: inner(value ?? "any") };
  if (type !== "object" || !isPlainObject(props)) return {};
  const declared = Object.entries(props).filter(([name]) => !name.startsWith("$$"));
  return { props: Object.fromEntries(declared.map(([name, prop]) => [name, inner(prop)])) };
}

/** The rule if it can be read, else as much of it as can: its type, and at last only its description. */
function readable(rule: Fields): Fields {
  const { type, optional, nullable, description, default: fallback } = rule;
  const bare = { type, optional, nullable, description, default: fallback };
  return [rule, bare].find(isReadable) ?? { ...bare, ...UNKNOWN };
}

function isReadable(rule: Fields): boolean {
  try {
    return Boolean(toRuleTree({ ...rule, $$root: true }));
  } catch {
    return false;
  }
}
