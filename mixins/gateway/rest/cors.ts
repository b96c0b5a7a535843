/*
 * moleculer-web writes the CORS headers, but cannot wait for an async `cors.origin`, and takes its promise for a yes.
 * So the origin is checked first, and moleculer-web is given the answer.
 */
import { append } from "vary";
import { exposingStatus, isThenable } from "./middlewares.ts";
import type { inherited, Request, Response, WebService } from "./moleculer-web.ts";

/** The `cors.origin` that was last asked about a request, and its answer. */
const ORIGIN_ANSWER = Symbol("origin answer");
type Answered = Request & { [ORIGIN_ANSWER]?: { rule: unknown; allows: boolean } };

/** Asks `cors.origin` about the request. Gives a promise only if there is something to wait for. */
export function askOrigin(service: WebService, cors: unknown, req: Answered, res: Response): Promise<void> | undefined {
  const { origin } = req.headers;
  const rule: unknown = Object(cors).origin;
  if (!origin || !rule || rule === "*" || req[ORIGIN_ANSWER]?.rule === rule) return undefined;
  const note = (answer: unknown) => {
    req[ORIGIN_ANSWER] = { rule, allows: Boolean(answer) };
    if (answer) keepVaryingByOrigin(res);
  };
  const fail = (error: unknown) => Promise.reject(exposingStatus(error));
  try {
    const answer = service.checkOrigin(origin, rule);
    if (isThenable(answer)) return Promise.resolve(answer).then(note, fail);
    note(answer);
    return undefined;
  } catch (error) {
    return fail(error);
  }
}

/** Wraps the service's `writeCorsHeaders`, so that its `checkOrigin` gives the answer that was waited for. */
export const corsWriter = (write: typeof inherited.writeCorsHeaders) =>
  function writeCorsHeaders(this: WebService, route: object, req: Answered, res: Response, preflight: boolean): void {
    const known = req[ORIGIN_ANSWER];
    const checkOrigin = (origin: string, rule: unknown) => {
      const answer = known && known.rule === rule ? known.allows : this.checkOrigin(origin, rule);
      if (!isThenable(answer)) return answer;
      answer.then(undefined, () => {});
      return false;
    };
    const service: WebService = req.headers.origin
      ? Object.create(this, { checkOrigin: { value: checkOrigin } })
      : this;
    write.call(service, route, req, res, preflight);
  };

/** The answer names the origin that asked. A cache must not give it to another, so `Vary` is only ever added to. */
function keepVaryingByOrigin(res: Response): void {
  const setHeader = res.setHeader.bind(res);
  const added = (value: unknown) => append(String(res.getHeader("Vary") ?? ""), String(value));
  // Declared first: V8 keeps a function written straight into a property for long, and the request with it.
  const keeping: Response["setHeader"] = (name, value) =>
    setHeader(name, name.toLowerCase() === "vary" ? added(value) : value);
  res.setHeader = keeping;
}

/** Whether `cors.origin` allows an origin. moleculer-web's check takes any part of an allowed one for the whole. */
export function checkOrigin(this: WebService, origin: string, allowed: unknown): unknown {
  if (allowed instanceof RegExp) return origin.search(allowed) !== -1;
  if (typeof allowed === "string")
    return allowed.split(/[\s,]+/).some((entry) => fits(origin, entry.replace(/\/$/, "")));
  if (typeof allowed === "function") return allowed.call(this, origin);
  if (!Array.isArray(allowed)) return false;
  for (const [index, entry] of allowed.entries()) {
    const answer = checkOrigin.call(this, origin, entry);
    if (isThenable(answer))
      return answer.then((yes) => yes || checkOrigin.call(this, origin, allowed.slice(index + 1)));
    if (answer) return true;
  }
  return false;
}

function fits(origin: string, pattern: string): boolean {
  if (!pattern.includes("*")) return origin === pattern;
  const source = pattern
    .replace(/[^\w*?]/g, "\\$&")
    .replaceAll("?", ".")
    .replaceAll("*", ".*");
  return new RegExp(`^${source}$`).test(origin);
}
