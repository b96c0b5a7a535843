import type { StandardSchemaV1 } from "@standard-schema/spec";
import { compileFastest } from "./fastest/compile.ts";
import { toRuleTree } from "./fastest/rule-tree.ts";
import type { Infer } from "./infer/index.ts";
import { checkingSerialized } from "./serialized.ts";
import { compileStandard } from "./standard/compile.ts";
import type { Check, CheckResult, CompileOptions } from "./types.ts";
import { chooseValidator } from "./validators.ts";

/** Without validators of the user's own, the type of a schema tells which built-in one takes it. */
type DefaultValidators = CompileOptions & { validators?: undefined };

/** A fastest-validator schema says whether it is async. A Standard Schema does not. */
type CheckOf<Schema> = unknown extends Schema
  ? Check
  : Schema extends { $$async: true }
    ? (value: unknown, meta?: unknown) => Promise<CheckResult<Infer<Schema>>>
    : Schema extends StandardSchemaV1 | { $$async: boolean }
      ? Check<Infer<Schema>>
      : (value: unknown, meta?: unknown) => CheckResult<Infer<Schema>>;

/**
 * Turns a schema into a function that checks a value without changing it. Throws for a faulty schema.
 *
 * @example
 * const check = compile({ title: "string|trim|min:1" });
 * check({ title: " Milk " }); // { value: { title: "Milk" } }
 * check({}); // { issues: [{ type: "required", field: "title", message: "The 'title' field is required." }] }
 */
export function compile<const Schema>(schema: Schema, options?: DefaultValidators): CheckOf<Schema>;
export function compile(schema: unknown, options?: CompileOptions): Check;
export function compile(schema: unknown, options: CompileOptions = {}): Check {
  return compileCheck(schema, options, false);
}

/** `compile` for what a handler returns: a fastest-validator schema also drops the fields that it does not declare. */
export function compileResult(schema: unknown, options: CompileOptions = {}): Check {
  return compileCheck(schema, options, true);
}

function compileCheck(schema: unknown, options: CompileOptions, isResult: boolean): Check {
  const { maxIssues = 100 } = options;
  if (!(maxIssues >= 1 && (Number.isInteger(maxIssues) || maxIssues === Infinity))) {
    throw new TypeError(`"maxIssues" must be a whole number of at least 1, not ${String(maxIssues)}.`);
  }

  const choice = chooseValidator(schema, options);
  const settings = { maxIssues, dropUndeclared: isResult };
  if (choice.kind === "fastest") return compileFastest(toRuleTree(choice.schema, options), settings);
  const check =
    choice.kind === "standard"
      ? compileStandard(choice.schema, maxIssues)
      : withIssueLimit(choice.validator.compile(schema), maxIssues);
  return isResult ? checkingSerialized(check) : check;
}

function withIssueLimit(check: Check, maxIssues: number): Check {
  const limit = (result: CheckResult): CheckResult =>
    result.issues && result.issues.length > maxIssues ? { issues: result.issues.slice(0, maxIssues) } : result;
  return (value, meta) => {
    const result = check(value, meta);
    return "then" in result ? Promise.resolve(result).then(limit) : limit(result);
  };
}
