import type { Context } from "moleculer";
import { refusal } from "./errors.ts";
import { isPlainObject } from "./plain-data.ts";

/** The name of the action that holds the preflight of `action`. */
export const siblingName = (action: string) => `${action}-preflight`;

/** The key, in a sibling's definition, that holds the raw name of the action that it guards. */
export const PREFLIGHT_OF = "$preflightOf";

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

/** The key of `meta` in which a sibling hands those params back: Moleculer carries no other to a remote caller. */
export const DECIDED_PARAMS = "$decidedParams";

export const gatewayCallOf = (ctx: Context) => ctx.headers[GATEWAY_CALL] as GatewayCall | undefined;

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
 * The preflight's values win. They may have crossed the wire as JSON, so equal ones are taken from `own`.
 */
function align(own: unknown, decided: unknown): unknown {
  if (Array.isArray(own) && Array.isArray(decided)) return decided.map((item, index) => align(own[index], item));
  if (isPlainObject(own) && isPlainObject(decided)) {
    return Object.fromEntries(Object.entries(decided).map(([key, value]) => [key, align(own[key], value)]));
  }
  if (own === decided || JSON.stringify(own ?? null) === JSON.stringify(decided)) return own;
  return own instanceof Date && typeof decided === "string" ? new Date(decided) : decided;
}
