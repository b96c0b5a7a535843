/* This wraps `broker.call`, since a mixin cannot add a `call` middleware, and extends the class of its contexts. */
import type { ActionEndpoint, CallingOptions, Context, ServiceBroker } from "moleculer";
import { oncePer } from "../../schema/once-per.ts";
import { hasCallMiddleware } from "./middlewares.ts";

/** A calling option that only a gateway's own calls have. */
export const GATEWAY_CALL = Symbol("gateway call");

export interface GatewayCall {
  action: string;
  /** Prepares the context of a retry, and gives the endpoint that it may go to. */
  beforeRetry?(ctx: Context): Promise<ActionEndpoint>;
  /** The owner refused the call before it ran. */
  refused?: boolean;
}

const ON_CONTEXT = Symbol("on context");

export interface Options extends CallingOptions {
  [GATEWAY_CALL]?: GatewayCall;
  [ON_CONTEXT]?: (ctx: Context) => void;
}

type Call = (action: unknown, params?: unknown, options?: Options) => Promise<unknown> & { ctx?: Context };
type Factory = (new (
  broker: ServiceBroker,
) => Context) & {
  create(broker: ServiceBroker, endpoint?: unknown, params?: unknown, options?: Options): Context;
};

/** The handler of an action or an event, as a middleware wraps it. */
export type Handler = (ctx: Context) => Promise<unknown>;

export const mayRetry = (broker: ServiceBroker, action: { name: string; retryPolicy?: unknown }) =>
  Boolean({ ...broker.options.retryPolicy, ...(action.retryPolicy as object) }.enabled);

/** A handler may pass its options on to a call of another action. */
export function gatewayCallOf(ctx: Context): GatewayCall | undefined {
  const call = (ctx.options as Options)[GATEWAY_CALL];
  return call?.action === ctx.action?.name ? call : undefined;
}

function wrapCall(broker: ServiceBroker, wrap: (next: Call) => Call): void {
  broker.call = wrap(broker.call.bind(broker) as Call) as ServiceBroker["call"];
}

/**
 * Lets the gateway choose where a retry of its call goes. Moleculer's balancer could send it to a node that cannot
 * enforce its own rule, or to a definition that the gateway's hooks have not seen.
 */
export const steerRetries = oncePer((broker: ServiceBroker) => {
  wrapCall(broker, (next) => (action, params, options) => {
    const ctx = options?.ctx;
    const call = ctx && action === ctx.action?.name ? gatewayCallOf(ctx) : undefined;
    if (!ctx || !call?.beforeRetry) return next(action, params, options);
    return call.beforeRetry(ctx).then((endpoint) => next(endpoint, ctx.params, options));
  });
});

/**
 * Gives each call's promise that call's own `ctx`, whose `meta` Moleculer merges into the caller's. Under a `call`
 * middleware that waits, Moleculer hands out an earlier call's, and with it another request's user and cookies.
 */
export function keepCallsApart(broker: ServiceBroker): void {
  if (hasCallMiddleware(broker)) giveOwnContexts(broker);
}

const giveOwnContexts = oncePer((broker: ServiceBroker) => {
  wrapCall(broker, (next) => {
    const Base = broker.ContextFactory as Factory;
    const Noting: Factory = class Context extends Base {
      static override create(...args: Parameters<Factory["create"]>) {
        const ctx = super.create(...args);
        args[3]?.[ON_CONTEXT]?.(ctx);
        return ctx;
      }
    };
    Object.assign(broker, { ContextFactory: Noting });

    return (action, params, options) => {
      let own = options?.ctx;
      const result = next(action, params, { ...options, [ON_CONTEXT]: (ctx) => (own = ctx) });
      // A middleware that makes new options drops ours. Moleculer's guess is good enough if it has the same parent.
      if (options?.parentCtx && result.ctx?.options.parentCtx === options.parentCtx) own ??= result.ctx;
      // `mcall` takes the context at once, and reads its `meta` when the call has ended.
      const pending = Object.defineProperty({}, "meta", { get: () => own?.meta });
      return Object.defineProperty(result.then(), "ctx", { get: () => own ?? pending });
    };
  });
});

/**
 * `parent.call`, for an endpoint that has been chosen. A `call` middleware may replace the options, so under one,
 * `prepare` gets the new context after all of them, to put back what must not be lost.
 */
export function callEndpoint(
  parent: Context<unknown, object>,
  endpoint: ActionEndpoint,
  params: unknown,
  options: Options,
  prepare: (ctx: Context) => void,
): Promise<unknown> {
  const caller = parent as { call: Call };
  if (!hasCallMiddleware(parent.broker)) return caller.call(endpoint, params, options);

  const prepared = (key: "handler" | "remoteHandler") => (ctx: Context) => {
    ctx.setEndpoint(endpoint);
    ctx.options = { ...ctx.options, [GATEWAY_CALL]: options[GATEWAY_CALL] } as Options;
    prepare(ctx);
    return (Object(endpoint.action)[key] as Handler)(ctx);
  };
  const action = { ...endpoint.action, handler: prepared("handler"), remoteHandler: prepared("remoteHandler") };
  return caller.call(Object.create(endpoint, { action: { value: action } }), params, options);
}
