import type { Access } from "../action/contract.ts";
import type { User } from "../action/declarations.ts";
import { refusal } from "../errors/refusals.ts";

export type DefaultAccess = "deny" | "authenticated" | "public";

export interface Policy {
  /** The gateway has `auth`. */
  verifiesTokens: boolean;
  defaultAccess: DefaultAccess;
}

/** The rule for an action, from what it declares and the gateway's policy. */
export function accessInForce(declared: Access | undefined, preflight: boolean, policy: Policy): Access | "deny" {
  if (declared) return declared;
  if (!preflight) return policy.defaultAccess;
  return policy.verifiesTokens || policy.defaultAccess === "authenticated" ? "authenticated" : "public";
}

/** Whether a rule lets this user through. One from moleculer-web's `authenticate` may have any shape. */
export function admits(access: Access | "deny", user: Partial<User> | null | undefined): boolean {
  if (access === "public") return true;
  if (access === "deny" || !user) return false;
  if (access === "authenticated") return true;
  const held = Array.isArray(user.scopes) ? user.scopes : [];
  return access.scopes.every((scope) => held.includes(scope));
}

/** The 401 or 403 for a user whom `access` does not admit. Its `cause` gives the reason, for the log. */
export function accessRefusal(action: string, access: Access | "deny", user: unknown, policy?: Policy): Error {
  if (access === "deny") {
    const reason = `${action} does not say who may call it.`;
    return refusal(user || !policy?.verifiesTokens ? "FORBIDDEN" : "NO_TOKEN", reason);
  }
  if (!user || typeof access !== "object") return refusal("NO_TOKEN", `${action} needs a user, and there is none.`);
  const missing = access.scopes.filter((scope) => !admits({ scopes: [scope] }, user));
  const error = refusal("FORBIDDEN", `${action} needs scopes that the user lacks: ${missing.join(", ")}.`);
  return Object.defineProperty(error, NEEDED_SCOPES, { value: access.scopes });
}

const NEEDED_SCOPES = Symbol("needed scopes");

/** All the scopes of an action, if the error refused a user who lacks one of them. */
export const neededScopes = (error: unknown): readonly string[] | undefined => Object(error)[NEEDED_SCOPES];

/** Whether an error that a preflight threw is its answer, a 4xx. Anything else means that it could not decide. */
export function isRefusalByPreflight(error: unknown): boolean {
  const { code, retryable } = Object(error) as { code?: unknown; retryable?: unknown };
  return typeof code === "number" && code >= 400 && code < 500 && retryable !== true;
}

/** What the caller gets when a preflight has not allowed: it said no, or it gave no answer but perhaps an error. */
export function preflightRefusal(action: string, allowed: boolean | undefined, error: unknown): unknown {
  if (allowed === false) return refusal("FORBIDDEN", `The preflight of ${action} said no.`);
  if (isRefusalByPreflight(error) || Object(error).type === "AUTHORIZATION_UNAVAILABLE") return error;
  return refusal("AUTHORIZATION_UNAVAILABLE", error ?? `Something answered in place of the preflight of ${action}.`);
}

/**
 * Whether these answers allow a call: each request needs a `true`, and may have nothing else but `undefined`.
 * A bare `true` stands for a request that was allowed. No request at all denies.
 *
 * @example
 * isAuthorized([[true, undefined], [true]]); // true
 * isAuthorized([[true], [undefined]]); // false: nobody allowed the second request
 */
export function isAuthorized(answers: unknown): boolean {
  const requests: unknown[] = Array.isArray(answers) ? [...answers] : [answers];
  return requests.length > 0 && requests.every(isAllowed);
}

function isAllowed(answers: unknown): boolean {
  if (!Array.isArray(answers)) return answers === true;
  return answers.includes(true) && answers.every((answer) => answer === true || answer === undefined);
}
