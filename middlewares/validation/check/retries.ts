import type { Context, ServiceBroker } from "moleculer";
import { copyData } from "../../../core/copy-data.ts";
import { type Handler, mayRetry } from "../../../core/moleculer/calls.ts";
import { Draft } from "../../../schema/draft.ts";
import { originalOf } from "../compile/originals.ts";
import type { Action } from "../compile/prepare-action.ts";

/*
 * Moleculer retries by running the whole chain again, inside the failed attempt, on a copy of its context. That copy
 * has the sanitized `params` and the same `locals`.
 */

const FIRST_ATTEMPT = Symbol("first attempt");
const FAILED = Symbol("failed");

type Attempt = Context & { [FAILED]?: true };

interface FirstAttempt {
  action: string | undefined;
  /** The context of this attempt, or of its latest retry. */
  latest: Attempt;
  sent: unknown;
  validated: unknown;
  /** A retry gave the result, and so has checked it. */
  settled: boolean;
}

type Locals = { [FIRST_ATTEMPT]?: FirstAttempt };

/** A context that a handler has copied for a call to another action shares `locals` too. */
function recordOf(ctx: Context): FirstAttempt | undefined {
  const first = (ctx.locals as Locals)[FIRST_ATTEMPT];
  return first && first.action === ctx.action?.name ? first : undefined;
}

/** Hooks for just inside Moleculer's retry and fallback, neither of which says in public that it has stepped in. */
export function notingFailures(broker: ServiceBroker) {
  const noting = (next: Handler) => (ctx: Attempt) =>
    next(ctx).catch((error: unknown) => {
      ctx[FAILED] = true;
      throw error;
    });
  return {
    remoteAction: (next: Handler, action: Action) => (mayRetry(broker, action) ? noting(next) : next),
    localAction(next: Handler, action: Action): Handler {
      const noted = noting(next);
      if (mayRetry(broker, action)) return noted;
      if (!originalOf(action.service, "actions", action.rawName)?.returns && !action.returns) return next;
      return (ctx) => (ctx.options.fallbackResponse ? noted(ctx) : next(ctx));
    },
  };
}

/** The params for an attempt that may be retried: a copy, so that whatever it does to them, the next starts afresh. */
export function rememberParams(ctx: Context, validated: unknown): unknown {
  // Only the caller's node retries.
  if (ctx.nodeID !== ctx.broker.nodeID) return validated;
  const first = { action: ctx.action?.name, latest: ctx, sent: ctx.params, validated, settled: false };
  (ctx.locals as Locals)[FIRST_ATTEMPT] = first;
  return fresh(validated);
}

/** Sends a first attempt to `next`. A retry, the context that follows a failed one, goes to `resume` with `paramsOf`. */
function onRetry(next: Handler, resume: Handler, paramsOf: (first: FirstAttempt) => unknown): Handler {
  return (ctx) => {
    const first = recordOf(ctx);
    if (!first?.latest[FAILED] || first.latest === ctx) return next(ctx);
    first.latest = ctx;
    ctx.params = paramsOf(first);
    return resume(ctx).then((result) => {
      first.settled = true;
      return result;
    });
  };
}

/** Sends a first attempt to `validate`, and a retry straight to `resume`, with what validation gave the first. */
export const validatingOnce = (validate: Handler, resume: Handler) =>
  onRetry(validate, resume, ({ validated }) => fresh(validated));

/** A retry that goes to another node takes the params as they were sent, since that node validates them itself. */
export const resendingParams = (next: Handler) => onRetry(next, next, ({ sent }) => sent);

/**
 * Whether the result is not this attempt's to check. It comes from a retry, or is the caller's own `fallbackResponse`,
 * which an action on another node would never see.
 */
export const isAnothersResult = (ctx: Attempt) =>
  ctx[FAILED] === true && Boolean(ctx.options.fallbackResponse || recordOf(ctx)?.settled);

function fresh(params: unknown): unknown {
  try {
    return copyData(params);
  } catch {
    // A local call may pass a value that contains itself, which takes the slower copy.
    return new Draft(params).value;
  }
}
