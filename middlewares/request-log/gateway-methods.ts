import type { Context, Service } from "moleculer";
import { withinRequest } from "../../core/request-scope.ts";

type Method = (...args: unknown[]) => unknown;

/**
 * Runs each method of a moleculer-web gateway for the request among its arguments. The gateway logs errors after its
 * `rest` action has ended, and goes on from socket events, which belong to no request.
 */
export function scopeGatewayMethod(next: Method, { service }: { service: Service }): Method {
  if (!service.schema.methods?.httpHandler) return next;
  return (...args) => {
    const requestID = args.map(requestIdOf).find(Boolean);
    return requestID ? withinRequest(requestID, () => next(...args)) : next(...args);
  };
}

/** A body may have a key `$ctx` too, so only the context that a `req` or `res` points to counts. */
function requestIdOf(argument: unknown): string | null | undefined {
  const ctx = (argument as { $ctx?: Context } | null | undefined)?.$ctx;
  return typeof ctx?.call === "function" ? ctx.requestID : undefined;
}
