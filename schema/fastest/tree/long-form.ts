import { isPlainObject, setOwn } from "../../plain-object.ts";
import { SchemaError } from "../../schema-error.ts";
import { isStandardSchema } from "../../standard/detect.ts";
import type { Instance, RuleSchema } from "../instance.ts";

type LongForm = RuleSchema & { type: string };

const CONSTRUCTORS = new Map<unknown, string>([
  [String, "string"],
  [Number, "number"],
  [Boolean, "boolean"],
  [Date, "date"],
]);

/** Spells a rule out as a new `{ type, ...options }`, with its alias and the instance's defaults merged in. */
export function toLongForm(source: unknown, instance: Instance, path: string): LongForm {
  let schema = expand(source, instance, path);
  const followed: string[] = [];
  while (Object.hasOwn(instance.aliases, schema.type)) {
    const { type, ...options } = schema;
    if (followed.includes(type)) throw new SchemaError(path, `uses the alias "${type}", which stands for itself.`);
    followed.push(type);
    schema = fillIn(options, expand(instance.aliases[type], instance, path)) as LongForm;
  }
  const defaults = Object.hasOwn(instance.defaults, schema.type) ? instance.defaults[schema.type] : undefined;
  return defaults ? (fillIn(schema, defaults) as LongForm) : schema;
}

/** Reads `"string|min:3|optional"` and `"number[]|no-empty"`. */
export function parseShorthand(text: string): LongForm {
  const [type = "", ...options] = text.split("|").map((part) => part.trim());
  const schema = type.endsWith("[]") ? { type: "array", items: type.slice(0, -2) } : { type };
  for (const option of options) {
    const colon = option.indexOf(":");
    if (colon !== -1) setOwn(schema, option.slice(0, colon).trim(), parseValue(option.slice(colon + 1).trim()));
    else if (option.startsWith("no-")) setOwn(schema, option.slice(3), false);
    else setOwn(schema, option, true);
  }
  return schema;
}

function parseValue(text: string): unknown {
  if (text === "true" || text === "false") return text === "true";
  return Number.isNaN(Number(text)) ? text : Number(text);
}

function expand(source: unknown, instance: Instance, path: string): LongForm {
  if (typeof source === "string") return parseShorthand(source);
  if (Array.isArray(source)) return expandAlternatives(source, instance, path);
  const constructed = CONSTRUCTORS.get(source);
  if (constructed) return { type: constructed };
  if (isStandardSchema(source)) {
    throw new SchemaError(path, "is a schema of another library. Write the whole schema in one style.");
  }
  if (typeof source !== "object" || source === null) {
    const found = typeof source === "function" ? "a function" : String(source);
    throw new SchemaError(path, `is ${found}, which is not a rule. Write one such as "string" or { type: "string" }.`);
  }

  const schema = source as RuleSchema;
  if (schema.$$type) {
    const { $$type, ...props } = schema;
    return { ...toLongForm($$type, instance, path), props };
  }
  const type = CONSTRUCTORS.get(schema.type) ?? schema.type;
  if (typeof type !== "string") {
    throw new SchemaError(path, 'has no type. For a nested object, write { type: "object", props: { ... } }.');
  }
  return { ...inheritedOptions(schema), ...schema, type };
}

/** A rule may be an instance of a class, or made with `Object.create`. */
function inheritedOptions(rule: object): RuleSchema {
  const options: RuleSchema = {};
  for (let base = Object.getPrototypeOf(rule); base && base !== Object.prototype; base = Object.getPrototypeOf(base)) {
    for (const key of Object.getOwnPropertyNames(base)) {
      if (!(key in Object.prototype)) options[key] = (rule as RuleSchema)[key];
    }
  }
  return options;
}

/** A list of rules may be absent, or `null`, when each of them may. */
function expandAlternatives(rules: unknown[], instance: Instance, path: string): LongForm {
  const schemas = rules.map((rule) => toLongForm(rule, instance, path));
  const nullable = !instance.opts.considerNullAsAValue;
  return {
    type: "multi",
    rules,
    ...(schemas.every((schema) => schema.optional === true) && { optional: true }),
    ...(schemas.every((schema) => schema.nullable === nullable) && { nullable }),
  };
}

/** A copy of `own`, with what it lacks at any depth taken from `fallback`. */
function fillIn(own: RuleSchema, fallback: RuleSchema): RuleSchema {
  const merged = { ...own };
  for (const [key, value] of Object.entries(fallback)) {
    const current = Object.hasOwn(own, key) ? own[key] : undefined;
    if (current === undefined) setOwn(merged, key, value);
    else if (current !== value && isPlainObject(current) && isPlainObject(value)) {
      setOwn(merged, key, fillIn(current, value));
    }
  }
  return merged;
}
