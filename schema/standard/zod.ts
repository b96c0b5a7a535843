import type { StandardSchemaV1 } from "@standard-schema/spec";
import * as core from "zod/v4/core";
import { Draft } from "../draft.ts";
import { callsUsersCode, isPreprocess, schemasWithin, takingIsoDates } from "./zod-tree.ts";

type Result = StandardSchemaV1.Result<unknown>;
type Context = core.ParseContextInternal;

/** Types that hand on the caller's own objects. The others build new ones. */
const PASSES_THROUGH = new Set(["any", "unknown", "custom"]);

export function isZod4(schema: StandardSchemaV1): schema is StandardSchemaV1 & core.$ZodType {
  return schema["~standard"].vendor === "zod" && "_zod" in schema;
}

/**
 * Runs a Zod schema through `_zod.run`. Zod's own `~standard.validate` starts over when it meets a promise, and its
 * compiled parser when it meets an issue, so that a refinement would look up its database twice. A schema that calls
 * users' code therefore runs once, uncompiled, and gives a promise only if that code does. Any other is compiled.
 */
export function compileZod(source: core.$ZodType, maxIssues: number): (value: unknown) => Result | Promise<Result> {
  const parts = schemasWithin(source);
  const async = parts.some(callsUsersCode);
  const mayChangeInput = async && parts.some((part) => isPreprocess(part) || PASSES_THROUGH.has(part._zod.def.type));
  const rebuilt = takingIsoDates(source);
  // The earlier releases of Zod 4 have no compiler.
  const schema = async || !("compile" in core) ? rebuilt : core.compile(rebuilt);

  function finish({ value, issues }: core.ParsePayload, context: Context): Result {
    if (issues.length === 0) return { value };
    return {
      issues: issues.slice(0, maxIssues).map((issue) => core.util.finalizeIssue(issue, context, core.config())),
    };
  }

  function run(value: unknown, context: Context): Result | Promise<Result> {
    const payload = schema._zod.run({ value, issues: [] }, context);
    return payload instanceof Promise ? payload.then((settled) => finish(settled, context)) : finish(payload, context);
  }

  return (input) => {
    const value = mayChangeInput ? new Draft(input).value : input;
    try {
      return run(value, { async });
    } catch (error) {
      if (!(error instanceof RangeError && error.message.startsWith("Maximum call stack"))) throw error;
      // Zod passes all issues of a nested list as the arguments of one call. Past some 100,000, the first must do.
      return run(value, { async, abortEarly: true } as Context);
    }
  };
}
