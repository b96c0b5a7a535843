import { type Context, Errors } from "moleculer";
import type { Handler } from "../../core/moleculer/calls.ts";
import type { Check, CheckResult } from "../../schema/types.ts";
import { forLog } from "./check/refusals.ts";
import { isAnothersResult } from "./check/retries.ts";

/** Checks the result against the action's `returns`, whether it comes from the handler, a hook, the cache or the fallback. */
export function checkingResult(next: Handler, action: string, check: Check): Handler {
  function accept(ctx: Context, result: CheckResult): unknown {
    if (!result.issues) return result.value;
    ctx.service?.logger.error(`The result of "${action}" does not fit its "returns": ${forLog(result.issues)}`, {
      requestID: ctx.requestID,
    });
    throw new Errors.MoleculerError(`The result of "${action}" is not valid.`, 500, "INVALID_RESULT");
  }

  return (ctx) =>
    next(ctx).then((value) => {
      if (isAnothersResult(ctx)) return value;
      const result = check(value, ctx);
      return "then" in result ? result.then((settled) => accept(ctx, settled)) : accept(ctx, result);
    });
}
