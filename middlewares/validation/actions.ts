import type { Context, ServiceBroker } from "moleculer";
import { guardedName, ownPreflightOf, PREFLIGHT_OF } from "../../core/authorization/mark.ts";
import { type Handler, mayRetry } from "../../core/moleculer/calls.ts";
import type { Check } from "../../schema/types.ts";
import { checkingParams, type Outcomes } from "./check/check-params.ts";
import { AllowedAhead, askingPreflight, checkingAccess, refuseCall } from "./check/guards.ts";
import type { Refuse, Subject } from "./check/refusals.ts";
import { rememberParams, validatingOnce } from "./check/retries.ts";
import { uploadSteps } from "./check/uploads.ts";
import { watchAdditions } from "./compile/broker-validator.ts";
import type { Compiler } from "./compile/compiler.ts";
import { type Action, type ActionChecks, prepareAction } from "./compile/prepare-action.ts";
import { checkingResult } from "./results.ts";

/** Stands in for the schema of an action that has none, and leaves even `null` as it is. */
const unchecked: Check = (_params, ctx) => ({ value: (ctx as Context).params });

/** The `localAction` hook. */
export function validateActions(broker: ServiceBroker, compiler: Compiler, refuse: Refuse) {
  // Moleculer wraps each action twice: for `this.actions` at creation, and for the registry at start.
  const prepared = new WeakMap<Action, { checks: ActionChecks; isStale: () => boolean }>();
  const allowedAhead = new AllowedAhead();

  function checksOf(action: Action): ActionChecks {
    const known = prepared.get(action);
    if (known && !known.isStale()) return known.checks;
    const checks = prepareAction(action, compiler);
    prepared.set(action, { checks, isStale: watchAdditions(broker) });
    return checks;
  }

  /** access → validate → preflight → `next`, which is the cache, the hooks and the handler → returns. */
  return (next: Handler, action: Action): Handler => {
    const checks = checksOf(action);
    const isPreflightAction = PREFLIGHT_OF in action;
    if (!checks.params && !checks.returns && !action.preflight && !isPreflightAction)
      return checkingAccess(next, action);

    const subject = subjectOf(action);
    const upload = uploadSteps(action, checks);
    const validating = (valid: Outcomes["valid"]) =>
      checkingParams(broker, checks.params ?? unchecked, {
        valid,
        invalid: (ctx, issues) => refuseCall(ctx, refuse(subject, issues, ctx)),
      });

    if (isPreflightAction) {
      const guarded = { ...action, name: subject.name };
      const preflight = upload.store(next);
      const validate = upload.show(validating((ctx, params) => allowedAhead.ask(preflight, ctx, guarded, params)));
      return (ctx) => (ownPreflightOf(ctx) ? next(ctx) : validate(ctx));
    }

    const run = upload.restore(checks.returns ? checkingResult(next, action.name, checks.returns) : next);
    const decide = action.preflight ? upload.store(askingPreflight(run, action)) : run;
    const retries = mayRetry(broker, action);
    let handler = validating((ctx, params) => {
      ctx.params = retries ? rememberParams(ctx, params) : params;
      return decide(ctx);
    });
    if (retries) handler = validatingOnce(handler, decide);
    if (action.preflight) handler = allowedAhead.resuming(run, handler, action);
    return checkingAccess(upload.show(handler), action);
  };
}

/** A preflight action refuses in the name of the action that it guards, which is the one that the client called. */
function subjectOf(action: Action): Subject {
  const name = (PREFLIGHT_OF in action && guardedName(action.name)) || action.name;
  return { service: action.service.fullName, kind: "action", name };
}
