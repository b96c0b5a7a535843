import type { Context } from "moleculer";
import { isPlainObject } from "../schema/plain-object.ts";
import { refusal } from "./errors.ts";

/** The name of the action that holds the preflight of `action`. */
export const siblingName = (action: string) => `${action}-preflight`;

/** The key, in a sibling's definition, that holds the raw name of the action that it guards. */
export const PREFLIGHT_OF = "$preflightOf";

/** The key that marks, in an event's definition, the subscription of an authorizer. */
export const AUTHORIZER = "$authorizer";

export interface AuthorizerMark {
  format: 1;
  /** The service's full name, or the `group` that it shares with others. */
  voter: string;
}

/** The header that marks a gateway's call, to a sibling or to an action. Calls made from there do not inherit it. */
export const GATEWAY_CALL = "$gateway";

export interface GatewayCall {
  /** To a sibling: the action will get a stream, and so an upload's `$filename` and the like. */
  stream?: boolean;
  /** To an action: its preflight has allowed this call. */
  cleared?: boolean;
  /** To an action: the params that its preflight decided on, if validation changed them. */
  params?: unknown;
}

/**
 * The key of `meta` in which a sibling leaves its `Ruling` for the gateway. Unlike its result, that is out of reach of
 * `after` and `error` hooks and of fallbacks.
 */
export const RULING = "$preflight";

export interface Ruling {
  allowed: boolean;
  /** The validated params, as JSON, if validation changed them. */
  params?: unknown;
}

export const gatewayCallOf = (ctx: Context) => ctx.headers[GATEWAY_CALL] as GatewayCall | undefined;

/** Whether an error that a preflight threw is its answer, a 4xx. Anything else means that it could not decide. */
export function isRefusalByPreflight(error: unknown): boolean {
  const { code, retryable } = Object(error) as { code?: unknown; retryable?: unknown };
  return typeof code === "number" && code >= 400 && code < 500 && retryable !== true;
}

/** Keeps, for the `Ruling`, the params that validation changed, before a hook or the preflight can edit them. */
export function noteChangedParams(ctx: Context, params: unknown): void {
  ctx.locals.changedParams = JSON.parse(toJson(params));
}

/**
 * The params with which an action that has a preflight may run, given its own validated `params`.
 * Throws if a gateway skipped the preflight, as one does that has not yet heard of this release.
 */
export function clearedParams(ctx: Context, params: unknown): unknown {
  const call = gatewayCallOf(ctx);
  if (!call) return params;
  if (!call.cleared) throw refusal("AUTHORIZATION_UNAVAILABLE", "The gateway did not know of the preflight.");
  return call.params === undefined ? params : align(params, call.params);
}

/**
 * Validating twice gives two results when a default or a sanitizer reads the clock, a counter or a database.
 * The preflight's values win. They came as JSON, so equal ones are taken from `own`, which kept their types.
 */
function align(own: unknown, decided: unknown): unknown {
  if (toJson(own) === toJson(decided)) return own;
  if (Array.isArray(own) && Array.isArray(decided)) return decided.map((item, index) => align(own[index], item));
  if (isPlainObject(own) && isPlainObject(decided)) {
    return Object.fromEntries(Object.entries(decided).map(([key, value]) => [key, align(own[key], value)]));
  }
  if (typeof own !== "object" || own === null || Array.isArray(own) || isPlainObject(own)) return decided;

  // A Date, an ObjectId or a URL can be made again from its JSON.
  const revived: unknown = Reflect.construct(own.constructor, [decided]);
  if (toJson(revived) === toJson(decided)) return revived;
  throw refusal("AUTHORIZATION_UNAVAILABLE", `Validation gave the preflight another ${own.constructor.name}.`);
}

const toJson = (value: unknown) =>
  JSON.stringify(value ?? null, (_key, part: unknown) => (typeof part === "bigint" ? String(part) : part));
