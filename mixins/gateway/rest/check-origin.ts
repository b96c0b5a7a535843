import type { WebService } from "./moleculer-web.ts";

/** Whether `cors.origin` allows an origin. moleculer-web's check takes any part of an allowed one for the whole. */
export function checkOrigin(this: WebService, origin: string, allowed: unknown): boolean {
  if (Array.isArray(allowed)) return allowed.some((entry) => checkOrigin.call(this, origin, entry));
  if (allowed instanceof RegExp) return origin.search(allowed) !== -1;
  if (typeof allowed === "string")
    return allowed.split(/[\s,]+/).some((entry) => fits(origin, entry.replace(/\/$/, "")));
  if (typeof allowed !== "function") return false;
  const verdict: unknown = allowed.call(this, origin);
  // The check cannot wait, and a promise is not a yes.
  return Boolean(verdict) && !(verdict instanceof Promise);
}

function fits(origin: string, pattern: string): boolean {
  if (!pattern.includes("*")) return origin === pattern;
  const source = pattern
    .replace(/[^\w*?]/g, "\\$&")
    .replaceAll("?", ".")
    .replaceAll("*", ".*");
  return new RegExp(`^${source}$`).test(origin);
}
