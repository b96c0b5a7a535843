import { type ActionSchema, type Context, Errors, type Service, type ServiceSchema } from "moleculer";
import { type AccessDeclaration, writeContract } from "../../core/action/contract.ts";
import type { CallerMeta } from "../../core/action/declarations.ts";
import { isAuthorized } from "../../core/authorization/access.ts";
import {
  markOf,
  ownPreflightOf,
  PREFLIGHT_ANSWER,
  PREFLIGHT_OF,
  preflightName,
  VALIDATION_MIDDLEWARE,
} from "../../core/authorization/mark.ts";
import { copyData } from "../../core/copy-data.ts";
import { refusal } from "../../core/errors/refusals.ts";
import { hasMiddleware, placeInside } from "../../core/moleculer/middlewares.ts";
import { beginPreflight, outcomeOfError, record } from "./record.ts";

type Decide = (this: Service, ctx: Context) => unknown;

/** An action's definition, which nothing has checked yet. */
type Declared = AccessDeclaration & { name?: string; timeout?: number; tracing?: unknown };

/** An `<action>-preflight` for each action that has a `preflight`. Throws for one that has a route but no guard. */
export function preflightActions(schema: ServiceSchema, paramsKey: string): Record<string, ActionSchema> {
  const actions = Object.entries(schema.actions ?? {}).map(([key, definition]) => {
    const action: Declared = typeof definition === "object" ? definition : {};
    return { action, name: action.name ?? key };
  });
  const names = new Set(actions.map(({ name }) => name));
  const added: Record<string, ActionSchema> = {};

  for (const { action, name } of actions) {
    const fault = faultOf(action, name, names);
    if (fault) throw new Errors.ServiceSchemaError(`${schema.name}.${name}: ${fault}`, {});
    if (action.preflight !== undefined) added[preflightName(name)] = preflightAction(action, name, paramsKey);
  }
  return added;
}

function faultOf(action: Declared, name: string, names: Set<string>): string | undefined {
  if (action.preflight === undefined) {
    if (!action.rest || action.access !== undefined || writeContract(action, {}).access) return undefined;
    return 'has a "rest" route but does not say who may call it. Add a preflight, or access: "public" or "authenticated".';
  }
  if (typeof decideOf(action) !== "function") return "preflight must be a function or { handler }.";
  return names.has(preflightName(name)) ? `the action "${preflightName(name)}" is in the way. Rename it.` : undefined;
}

const decideOf = ({ preflight }: Declared) =>
  (typeof preflight === "function" ? preflight : Object(preflight).handler) as Decide;

function preflightAction(action: Declared, name: string, paramsKey: string): ActionSchema {
  const decide = decideOf(action);
  return {
    [PREFLIGHT_OF]: name,
    visibility: "public",
    [paramsKey]: action[paramsKey as keyof Declared],
    timeout: action.timeout,
    tracing: action.tracing,
    cache: false,
    retryPolicy: { enabled: false },
    // An authorizer that is away says nothing of this node's health, and service must return as soon as it does.
    circuitBreaker: { enabled: false },

    async handler(this: Service, ctx: Context<unknown, CallerMeta>) {
      const [own, isFromGateway] = [ownPreflightOf(ctx), markOf(ctx) !== undefined];
      const preflight = beginPreflight(ctx, copyData(ctx.meta.user));
      const guarded = `${this.fullName}.${name}`;
      try {
        const allowed = isAuthorized(await decide.call(this, ctx));
        record(ctx, guarded, allowed ? "allowed" : "denied", preflight.questions);
        if (own) own.allowed = allowed;
        if (isFromGateway) ctx.meta[PREFLIGHT_ANSWER] = { allowed };
        return allowed;
      } catch (error) {
        record(ctx, guarded, outcomeOfError(error), preflight.questions);
        throw error;
      } finally {
        ctx.meta.user = preflight.user;
      }
    },
  } as ActionSchema;
}

/**
 * A node without `ValidationMiddleware` never asks a preflight itself. A gateway may expect it to, if the node has just
 * replaced one that had the middleware. Such a call is refused, or it would run with no preflight at all.
 */
export function refuseUnaskedCalls(service: Service): void {
  if (hasMiddleware(service.broker, VALIDATION_MIDDLEWARE)) return;
  const localAction = (next: (ctx: Context) => unknown, action: Declared & { service: Service }) => {
    if (action.service !== service || !action.preflight) return next;
    return (ctx: Context) => {
      const mark = markOf(ctx);
      if (!mark || mark.ruling?.allowed) return next(ctx);
      return Promise.reject(refusal("AUTHORIZATION_UNAVAILABLE", "The gateway did not ask the preflight."));
    };
  };
  placeInside(service.broker, "ErrorHandler", { localAction });
}
