import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Check, CheckResult } from "../types.ts";

/** Checks with any Standard Schema. */
export function compileStandard(schema: StandardSchemaV1, maxIssues: number): Check {
  const finish = (result: StandardSchemaV1.Result<unknown>): CheckResult => {
    if (!result.issues) return { value: result.value };
    const issues = result.issues.slice(0, maxIssues).map(({ message, path }) => {
      const field = path?.map((step) => String(typeof step === "object" ? step.key : step)).join(".");
      return { type: "invalid", field, message };
    });
    return { issues };
  };
  return (value) => {
    const result = schema["~standard"].validate(value);
    return result instanceof Promise ? result.then(finish) : finish(result);
  };
}
