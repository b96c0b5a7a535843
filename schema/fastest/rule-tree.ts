import { isPlainObject } from "../plain-object.ts";
import { SchemaError } from "../schema-error.ts";
import { didYouMean } from "../spelling.ts";
import type { SchemaOptions } from "../types.ts";
import { type Instance, instanceFor, isPluginRule } from "./instance.ts";
import { containerOptions } from "./tree/container-options.ts";
import { toLongForm } from "./tree/long-form.ts";
import { misspeltOptions, misspeltRootOptions } from "./tree/misspelt-options.ts";
import { OptionReader, type TreeReader } from "./tree/option-reader.ts";
import { commonOptions, type Rule } from "./tree/rule.ts";
import { scalarOptions } from "./tree/scalar-options.ts";
import { rulesAt } from "./tree/walk.ts";

/** A fastest-validator schema with its syntax resolved. */
export interface RuleTree {
  /** A rule that is written once and used twice is one node, so a recursive schema gives a cycle. */
  root: Rule;
  /** The schema says `$$async: true`. */
  async: boolean;
  instance: Instance;
}

export interface TreeOptions extends SchemaOptions {
  /** Told of each option that looks misspelt, and so does nothing. */
  onMisspelt?: (mistake: SchemaError) => void;
}

/** Larger rules are not written out twice: rules that share rules would double in size at each level. */
const MAX_REPEATED = 200;

const optionReaders = new Map<string, (read: OptionReader<Rule>) => object>(
  Object.entries({ ...scalarOptions, ...containerOptions }),
);

/** Whether a schema has the outward form of a fastest-validator schema. */
export function isFastestSchema(schema: unknown): schema is object {
  return Array.isArray(schema) || isPlainObject(schema);
}

/** Reads a fastest-validator schema, and leaves it as it is. Throws a `SchemaError` for a faulty one. */
export function toRuleTree(schema: object, options: TreeOptions = {}): RuleTree {
  const instance = instanceFor(options.fastest);
  const { $$root, $$strict, $$async } = schema as Record<string, unknown>;
  const isRule = $$root === true || Array.isArray(schema);

  for (const problem of misspeltRootOptions(schema)) options.onMisspelt?.(new SchemaError("", problem));

  const tree = createTreeReader(instance, options);
  const root = tree.read(isRule ? schema : { type: "object", strict: $$strict, properties: schema }, "");
  for (const { bound, path } of tree.references) {
    if (rulesAt(root, bound.keys)?.length !== 0) continue;
    const field = JSON.stringify(bound.$field);
    throw new SchemaError(path, `takes a bound from ${field}, which is not declared. Give the path from the root.`);
  }
  return { root, async: $$async === true, instance };
}

function createTreeReader(instance: Instance, { onMisspelt }: TreeOptions): TreeReader<Rule> {
  const known = new Map<unknown, Rule>();
  /** How many rules each one comes to, and all so far, if they are written out wherever they are used. */
  const sizes = new Map<Rule, number>();
  let total = 0;
  const tree: TreeReader<Rule> = { instance, references: [], read };

  function read(source: unknown, path: string): Rule {
    const seen = known.get(source);
    if (seen) {
      // A rule without a size is still being read, so it is among its own descendants.
      const size = sizes.get(seen) ?? Infinity;
      seen.recursive ||= size > MAX_REPEATED;
      total += seen.recursive ? 1 : size;
      return seen;
    }

    const schema = toLongForm(source, instance, path);
    const options = new OptionReader(schema, path, tree);
    const isPlugin = isPluginRule(instance, schema.type);
    const readOptions = isPlugin ? () => ({ name: schema.type }) : optionReaders.get(schema.type);
    if (!readOptions) throw unknownType(schema.type, path, instance);

    // The node is known before its children are read, so that they can lead back to it.
    const rule = commonOptions(isPlugin ? "plugin" : schema.type, options, instance) as Rule;
    known.set(source, rule);
    const before = total++;
    Object.assign(rule, readOptions(options));
    if (onMisspelt) for (const problem of misspeltOptions(rule)) onMisspelt(new SchemaError(path, problem));
    sizes.set(rule, total - before);
    return rule;
  }

  return tree;
}

function unknownType(type: string, path: string, instance: Instance): SchemaError {
  const names = [...optionReaders.keys(), ...Object.keys(instance.rules), ...Object.keys(instance.aliases)];
  return new SchemaError(path, `has unknown type ${JSON.stringify(type)}.${didYouMean(type, names)}`);
}
