import { type Context, Errors, type ServiceBroker } from "moleculer";
import type { Handler } from "../../../core/moleculer/calls.ts";
import type { Check, CheckResult, Issue } from "../../../schema/types.ts";

export interface Outcomes {
  valid: (ctx: Context, value: unknown) => Promise<unknown>;
  invalid: (ctx: Context, issues: Issue[]) => Promise<unknown>;
}

/**
 * A handler that checks `ctx.params` and goes on by the outcome: in the same tick, unless the schema is async. It never
 * throws, as the middlewares around it expect a promise.
 */
export function checkingParams(broker: ServiceBroker, check: Check, { valid, invalid }: Outcomes): Handler {
  const proceed = (ctx: Context, result: CheckResult) =>
    result.issues ? invalid(ctx, result.issues) : valid(ctx, result.value);
  const proceedLater = (ctx: Context, result: Promise<CheckResult>) =>
    broker.Promise.resolve(withinTimeout(broker, ctx, result)).then((settled) => proceed(ctx, settled));

  return function validateParams(ctx) {
    try {
      const result = check(ctx.params ?? {}, ctx);
      return "then" in result ? proceedLater(ctx, result) : proceed(ctx, result);
    } catch (error) {
      return broker.Promise.reject(error);
    }
  };
}

/** An async check may take as long as the call's timeout. Moleculer's Timeout middleware only starts after it. */
function withinTimeout(broker: ServiceBroker, ctx: Context, checking: Promise<CheckResult>): Promise<CheckResult> {
  const action = ctx.action as { name: string; timeout?: number } | null;
  const timeout = ctx.options.timeout ?? action?.timeout ?? broker.options.requestTimeout ?? 0;
  if (!action || !(timeout > 0)) return checking;

  const { promise: late, reject } = Promise.withResolvers<never>();
  const timer = setTimeout(
    () => reject(new Errors.RequestTimeoutError({ action: action.name, nodeID: ctx.nodeID })),
    timeout,
  );
  return Promise.race([checking, late]).finally(() => clearTimeout(timer));
}
