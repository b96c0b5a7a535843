/*
 * The owner of an action applies its `access` and its preflight to each call that a gateway has marked, in the same
 * trip as the handler. So no other call's answer, other version of the action or other params can come in between.
 */
import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { LRUCache } from "lru-cache";
import type { CallingOptions, Context } from "moleculer";
import { CONTRACT, type Contract } from "../../../core/action/contract.ts";
import type { CallerMeta } from "../../../core/action/declarations.ts";
import { accessInForce, accessRefusal, admits, preflightRefusal } from "../../../core/authorization/access.ts";
import {
  instanceOf,
  type Mark,
  markOf,
  OWN_PREFLIGHT,
  PREFLIGHT_ANSWER,
  type PreflightAnswer,
  preflightName,
  setRefused,
} from "../../../core/authorization/mark.ts";
import { copyData } from "../../../core/copy-data.ts";
import { refusal } from "../../../core/errors/refusals.ts";
import { gatewayCallOf, type Handler } from "../../../core/moleculer/calls.ts";
import type { Action } from "../compile/prepare-action.ts";

/** Rejects a call before its handler runs, and tells the gateway so: a refusal is not retried, and opens no circuit. */
export function refuseCall(ctx: Context, error: unknown): Promise<never> {
  if (markOf(ctx)?.policy) setRefused(ctx);
  return ctx.broker.Promise.reject(error);
}

/** The first step for every call. Calls between services have no mark, and pass. */
export function checkingAccess(next: Handler, action: Action): Handler {
  const { access: declared, preflight = false } = action[CONTRACT] as Contract;
  const published = (action.visibility ?? "published") === "published" && action.protected !== true;
  const outdated = () => refusal("AUTHORIZATION_UNAVAILABLE", `The gateway knew another version of ${action.name}.`);

  function refusalOf(mark: Mark, user: CallerMeta["user"]): Error | undefined {
    const { policy, instance, ruling } = mark;
    // A `call` middleware of the gateway sent the call to another action, or made one of its own, as to an audit log.
    const isRerouted = mark.action !== action.name;
    if (isRerouted && !declared && !preflight) return undefined;
    // A gateway that does not state its policy has applied it itself, to the rule that it knew of.
    const access = policy ? accessInForce(declared, preflight || Boolean(ruling), policy) : (declared ?? "public");
    if (!admits(access, user)) return accessRefusal(action.name, access, user, policy);
    if (isRerouted) return undefined;
    if (!policy && preflight && !ruling?.allowed) return outdated();
    if (!published || (instance != null && instance !== instanceOf(action.service)?.id)) return outdated();
    return undefined;
  }

  return (ctx) => {
    const mark = markOf(ctx);
    if (!mark) return next(ctx);
    // With `disableBalancer`, a gateway's call to its own node comes through the transporter. Only the gateway retries it.
    if (!gatewayCallOf(ctx)) ctx.options.retries = 0;
    const error = refusalOf(mark, (ctx.meta as CallerMeta).user);
    return error ? refuseCall(ctx, error) : next(ctx);
  };
}

/** The share of a remote call's timeout that its preflight may use, so that the 503 arrives before the caller gives up. */
const TIME_FOR_PREFLIGHT = 0.9;

/**
 * The step after validation. The preflight runs as an action, so that it has the service's `"*"` hooks, a timeout and a
 * span of its own. It gets copies of the params and `meta`, so it cannot change the call that it decides on.
 */
export function askingPreflight(next: Handler, { name, rawName, service }: Action): Handler {
  return (ctx) => {
    if (!markOf(ctx)) return next(ctx);
    const { broker, nodeID, options } = ctx;
    const answer: Partial<PreflightAnswer> = {};

    function proceed(error?: unknown): Promise<unknown> {
      if (!answer.allowed) return refuseCall(ctx, preflightRefusal(name, answer.allowed, error));
      if (broker.services.includes(service)) return next(ctx);
      return refuseCall(ctx, refusal("AUTHORIZATION_UNAVAILABLE", `${name} was stopped during its preflight.`));
    }

    const asking = {
      parentCtx: ctx,
      caller: ctx.caller,
      meta: copyData(ctx.meta),
      headers: ctx.headers,
      timeout: options.timeout && options.timeout * (nodeID === broker.nodeID ? 1 : TIME_FOR_PREFLIGHT),
      paramsCloning: false,
      [OWN_PREFLIGHT]: answer,
    } as CallingOptions;
    const preflight = service.actions[preflightName(rawName)] as (...args: unknown[]) => Promise<unknown>;
    // An `after` hook may throw at the preflight's result. That changes nothing, as `answer` is set by then.
    return preflight(copyData(ctx.params), asking).then(() => proceed(), proceed);
  };
}

/**
 * The calls that a preflight has allowed ahead: an upload, before its bytes flow, or any call of a 0.1.0 gateway. If that
 * very call follows, it is not validated or asked about a second time, which could spend a one-time code. Any other is.
 */
export class AllowedAhead {
  readonly #calls = new LRUCache<string, { call: unknown; params: unknown }>({ max: 1000, ttl: 60_000 });

  /** Runs a preflight action on `params`, which validation has made of `ctx.params`. */
  ask(preflight: Handler, ctx: Context, action: Action, params: unknown): Promise<unknown> {
    const mark = markOf(ctx);
    const callFollows = mark && (mark.stream || !mark.policy);
    const allowed = callFollows ? copyData({ call: describeCall(ctx, action), params }) : undefined;
    ctx.params = params;
    if (!allowed) return preflight(ctx);
    return preflight(ctx).finally(() => {
      const answer = (ctx.meta as CallerMeta)[PREFLIGHT_ANSWER] as PreflightAnswer | undefined;
      if (answer?.allowed) this.#calls.set((answer.by = randomUUID()), allowed);
    });
  }

  /** Sends a call that was allowed ahead straight to `run`, once, and any other to `check`. */
  resuming(run: Handler, check: Handler, action: Action): Handler {
    return (ctx) => {
      const key = markOf(ctx)?.ruling?.by;
      const allowed = key === undefined ? undefined : this.#calls.get(key);
      if (!allowed || !isDeepStrictEqual(allowed.call, describeCall(ctx, action))) return check(ctx);
      this.#calls.delete(key as string);
      ctx.params = allowed.params;
      return run(ctx);
    };
  }
}

/** All that a preflight decides by. */
function describeCall({ params, meta }: Context, { name, service }: Action): unknown {
  const { [PREFLIGHT_ANSWER]: _answer, user, ...others } = meta as CallerMeta;
  return [name, instanceOf(service)?.id, params, user, others];
}
