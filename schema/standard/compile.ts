import type { StandardSchemaV1 } from "@standard-schema/spec";
import { Draft } from "../draft.ts";
import { refusingOverflow } from "../overflow.ts";
import type { Check, CheckResult } from "../types.ts";
import { compileArkType } from "./arktype.ts";
import { type Result, toIssue, type Validate } from "./issues.ts";
import { refusingLostDigits } from "./lost-digits.ts";
import { withRevivedValues } from "./revive.ts";
import { compileValibot, mayTransform } from "./valibot.ts";
import { compileZod, isZod4 } from "./zod.ts";
import { compileZod3 } from "./zod3.ts";

/** A union may ask for one date or bigint at a time. Each round is a whole validation, so there is an end to them. */
const REVIVAL_ROUNDS = 16;

/** Checks with any Standard Schema. */
export function compileStandard(schema: StandardSchemaV1, maxIssues: number): Check {
  const isZod = isZod4(schema);
  const validate = isZod ? compileZod(schema, maxIssues) : validatorOf(schema, maxIssues);

  function check(input: unknown, rounds: number): CheckResult | Promise<CheckResult> {
    const result = validate(input);
    if (!("then" in result)) return finish(result, input, rounds);
    return Promise.resolve(result).then((settled) => finish(settled, input, rounds));
  }

  function finish(result: Result, input: unknown, rounds: number): CheckResult | Promise<CheckResult> {
    if (!result.issues) return { value: result.value };
    const revived = rounds > 0 && withRevivedValues(schema, input, result.issues);
    if (revived) return check(revived.value, rounds - 1);
    return { issues: Array.from(result.issues.slice(0, maxIssues), (issue) => toIssue(issue, input)) };
  }

  // A Zod schema was taught to take dates and bigints as text when it was compiled.
  const allRounds = isZod ? 0 : REVIVAL_ROUNDS;
  // The libraries recurse without a limit, and some pass a list of all issues as the arguments of a call.
  return refusingOverflow(refusingLostDigits(schema, (input) => check(input, allRounds)));
}

/** The libraries that can be made to stop before they have listed every issue, by `vendor`. */
const STOPPING = new Map([
  ["arktype", compileArkType],
  ["valibot", compileValibot],
  ["zod", compileZod3],
]);

function validatorOf(schema: StandardSchemaV1, maxIssues: number): Validate {
  const standard = schema["~standard"];
  const validate: Validate =
    STOPPING.get(standard.vendor)?.(schema, maxIssues) ?? ((value) => standard.validate(value));
  if (!mayChangeInput(schema)) return validate;
  return (value) => {
    const draft = new Draft(value);
    const settle = (result: Result) => (result.issues ? result : { value: draft.settle(result.value) });
    const result = validate(draft.value);
    return "then" in result ? Promise.resolve(result).then(settle) : settle(result);
  };
}

/** The standard does not promise to leave the input alone, and an ArkType morph is handed the caller's own value. */
function mayChangeInput(schema: StandardSchemaV1 & { in?: unknown }): boolean {
  const { vendor } = schema["~standard"];
  if (vendor === "arktype") return schema.in !== schema;
  return vendor !== "valibot" || mayTransform(schema);
}
