import { Draft } from "../../draft.ts";
import { SchemaError } from "../../schema-error.ts";
import type { Instance, RuleSchema, UserFunction } from "../instance.ts";
import { noteErrors } from "../runtime/log.ts";
import { describeError } from "../runtime/wording.ts";
import type { CustomCheck } from "../tree/option-reader.ts";
import { type Emitters, keysOf, messagesAt, type Place, type Position, type Program } from "./place.ts";

/** The rules that are users' code. */
export const userRules: Emitters<"custom" | "plugin"> = {
  custom: (place) => ({ code: customChecks(place, place.rule.check, place, String(place.name)) }),

  plugin(place) {
    const { program, rule, value, parent, label } = place;
    const check = compilePluginRule(place);
    const source = String(program.tree.instance.rules[rule.name]);
    program.needs.context = true;
    program.needs.draft ||= /\b(?:parent|context\.data|compileRule|makeCustomValidator)\b/.test(source);
    const parameters = [value, fieldOf(program, place), parent, "errors", "context", program.literal(label)];
    return { code: isolated(place, place, program.assign(value, program.await + program.call(check, ...parameters))) };
  },
};

/** Runs a chain of custom checks, in the signature that the instance is set to. */
export function customChecks(place: Place, checks: CustomCheck[], position: Position, name: string): string {
  if (checks.length === 0) return "";
  const { program, value } = place;
  const sanitizes = program.tree.instance.opts.useNewCustomCheckerFunction;
  const calls = checks.map(({ run, schema }) => {
    if (!program.tree.async && run.constructor.name === "AsyncFunction") {
      const problem = 'has an async custom check, which would not be awaited. Add "$$async: true" to the schema.';
      throw new SchemaError(place.name?.replace(/^null(?=\[)/, "") ?? "", problem);
    }
    const first = sanitizes ? [value, "errors"] : [value];
    const call = callUser(place, run, [...first, program.bind(schema), program.literal(name)], position.parent);
    if (sanitizes) return program.assign(value, call);
    return `{const returned = ${call}; if (Array.isArray(returned)) errors = errors.concat(returned);}`;
  });
  return isolated(place, position, calls.join(""));
}

/** Code that gives the default of a rule: a new one each time, where it is an object. */
export function defaultValue(place: Place): string {
  const { program, rule, outer } = place;
  const given = rule.default;
  if (typeof given === "function") {
    return callUser(place, given as UserFunction, [program.bind(rule.schema), fieldOf(program, outer)], outer.parent);
  }
  if (typeof given !== "object") return program.literal(given);
  if (given instanceof Date) return `new Date(${program.literal(given.getTime())})`;
  // JSON text is a literal too, but for a "__proto__" key, which in code would set the prototype.
  const json = JSON.stringify(given);
  return json.includes('"__proto__"') ? `JSON.parse(${program.literal(json)})` : json;
}

/** Calls a function that takes `parent` and `context` after the given parameters. */
function callUser({ program }: Place, fn: UserFunction, parameters: string[], parent: string): string {
  program.needs.context = true;
  program.needs.draft ||= mayTakeMoreThan(parameters.length, fn);
  const self = program.bind(program.tree.instance);
  return `${program.await}${program.bind(fn)}.call(${self}, ${parameters.join(", ")}, ${parent}, context)`;
}

/** `length` does not count rest parameters, nor those from the first with a default. A bound function hides them. */
function mayTakeMoreThan(count: number, fn: UserFunction): boolean {
  return (
    fn.length > count || fn.name.startsWith("bound ") || /^[^(=]*\([^)]*(?:\.\.\.|=)|\barguments\b/.test(String(fn))
  );
}

/** Runs `code`, which may change the value in place and fill `errors`, on a draft of the value. */
function isolated(place: Place, position: Position, code: string): string {
  const { program, value, mode } = place;
  const site = program.bind(describeError(messagesAt(place), position.path));
  const limit = program.literal(program.settings.maxIssues);
  // One draft of the whole value, as each level of a recursive rule would otherwise copy all that is below it.
  program.needs.draft ||= program.functions.length > 0;
  const isOwned = program.settings.drafted && mode === "final" ? ` && !draft.owns(${value})` : "";
  return `{
    let errors = [];
    const copy = typeof ${value} === "object" && ${value} !== null${isOwned} ? new ${program.bind(Draft)}(${value}) : null;
    if (copy !== null) ${program.assign(value, "copy.value")}
    ${code}
    if (copy !== null) ${program.assign(value, `copy.settle(${value})`)}
    if (errors.length > 0) log = ${program.call(noteErrors, "log", site, keysOf(position), "errors", limit)};
  }`;
}

/** The part of an instance that turns a rule into a function. Plugins build on it, but its typings leave it out. */
interface RuleCompiler {
  cache: Map<unknown, unknown>;
  getRuleFromSchema(schema: RuleSchema): object;
  compileRule(rule: object, context: object, path: string | null, inner: string, result: string): string;
}

/** A plugin's rule is source text for fastest-validator's compiler, so the instance itself compiles it. */
function compilePluginRule({ program, rule, name }: Place<"plugin">) {
  const { instance, async } = program.tree;
  const compiler = instance as Instance & RuleCompiler;
  const fn: UserFunction[] = [];
  const { customFunctions } = instance;
  const context = { index: 0, async, rules: [], fn, customs: {}, customFunctions };
  try {
    compiler.cache.clear();
    // A rule pastes its path between double quotes, and the compiler edits the schema that it is given.
    const path = name && JSON.stringify(name).slice(1, -1);
    compiler.compileRule(compiler.getRuleFromSchema(new Draft(rule.schema).value), context, path, "", "value");
  } catch (cause) {
    const problem = `is refused by the rule ${JSON.stringify(rule.name)}: ${(cause as Error).message}`;
    throw new SchemaError(name ?? "", problem, { cause });
  } finally {
    compiler.cache.clear();
  }

  // The check gives the sanitized value, and pushes what is wrong to `errors`.
  return (value: unknown, field: unknown, parent: unknown, errors: unknown[], call: object, label: unknown) =>
    fn[0]?.(value, field, parent, errors, { ...context, ...call }, label);
}

/** Code that spells the path, for users' code that is handed it. */
function fieldOf(program: Program, position: Position): string {
  return `${program.bind(position.path)}.spell(${keysOf(position)})`;
}
