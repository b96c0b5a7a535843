import type { StandardSchemaV1 } from "@standard-schema/spec";
import { Draft } from "../draft.ts";
import type { Check, CheckResult } from "../types.ts";
import { withRevivedDates } from "./iso-dates.ts";
import { toIssue } from "./issues.ts";
import { compileZod, isZod4 } from "./zod.ts";

type Result = StandardSchemaV1.Result<unknown>;
type Validate = (value: unknown) => Result | Promise<Result>;

/** A union may name one date at a time. Each round is a whole validation, so there is an end to them. */
const DATE_ROUNDS = 16;

/** Checks with any Standard Schema. */
export function compileStandard(schema: StandardSchemaV1, maxIssues: number): Check {
  const isZod = isZod4(schema);
  const validate = isZod ? compileZod(schema, maxIssues) : validatorOf(schema);

  function check(input: unknown, rounds: number): CheckResult | Promise<CheckResult> {
    try {
      const result = validate(input);
      if (!("then" in result)) return finish(result, input, rounds);
      return Promise.resolve(result).then((settled) => finish(settled, input, rounds), refuseOverflow);
    } catch (error) {
      return refuseOverflow(error);
    }
  }

  function finish(result: Result, input: unknown, rounds: number): CheckResult | Promise<CheckResult> {
    if (!result.issues) return { value: result.value };
    const revived = rounds > 0 && withRevivedDates(schema, input, result.issues);
    if (revived) return check(revived.value, rounds - 1);
    return { issues: Array.from(result.issues.slice(0, maxIssues), (issue) => toIssue(issue, input)) };
  }

  // A Zod schema was taught to take ISO text when it was compiled.
  return (input) => check(input, isZod ? 0 : DATE_ROUNDS);
}

function validatorOf(schema: StandardSchemaV1): Validate {
  const standard = schema["~standard"];
  if (!mayChangeInput(schema)) return (value) => standard.validate(value);
  return (value) => {
    const draft = new Draft(value);
    const settle = (result: Result) => (result.issues ? result : { value: draft.settle(result.value) });
    const result = standard.validate(draft.value);
    return "then" in result ? Promise.resolve(result).then(settle) : settle(result);
  };
}

/** The standard does not promise to leave the input alone, and an ArkType morph is handed the caller's own value. */
function mayChangeInput(schema: StandardSchemaV1 & { in?: unknown }): boolean {
  const { vendor } = schema["~standard"];
  if (vendor === "arktype") return schema.in !== schema;
  // Valibot builds new objects, and only gives users' code the caller's own where a part is left unchecked.
  return vendor !== "valibot";
}

/** The libraries recurse without a limit, and some pass a list of all issues as the arguments of a call. */
function refuseOverflow(error: unknown): CheckResult {
  if (!(error instanceof Error && /^(?:Maximum call stack|too much recursion)/.test(error.message))) throw error;
  return { issues: [{ type: "maxDepth", message: "The value is too deeply nested, or has too many faults to list." }] };
}
