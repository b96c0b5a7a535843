import {
  fieldsOf,
  type PublicError,
  problemOf,
  type Thrown,
  toPublicError,
} from "../../../core/errors/public-error.ts";
import { requestError } from "../../../core/errors/request-errors.ts";
import { stringify } from "../../../schema/digits.ts";
import { isPlainObject } from "../../../schema/plain-object.ts";
import { isReady } from "../lifecycle/health.ts";
import { discardBody } from "./input/read-body.ts";
import type { Request, Response } from "./moleculer-web.ts";
import { PARTS, type RestService } from "./parts.ts";
import { allowedMethods } from "./routing/find-target.ts";

export const JSON_TYPE = "application/json; charset=utf-8";
const PROBLEM = "application/problem+json";
/** Headers that were set for the action's result, and would be wrong on an error. */
const OF_THE_RESULT = ["content-type", "content-length", "content-encoding", "content-disposition"];
const ASKS_FOR_PROBLEM = /application\/problem\+json(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i;

/** The answer of a gateway that is starting, stopping or cut off. It is no fault, so it is not logged. */
export const unavailable = (req?: Request) => toPublicError({ code: 503 }, req?.$ctx?.requestID);

/** moleculer-web's would log the error's data, which holds submitted values. `sendError` logs the cause of a 5xx. */
export function errorHandler(this: RestService, req: Request, res: Response, error: unknown): void {
  if (this.settings.log4XXResponses) {
    const { name, code, message, data } = toPublicError(error, req.$ctx?.requestID);
    if (code < 500) this.logger.error("   Request error!", name, ":", message, "\nData:", data);
  }
  this.sendError(req, res, error);
}

export function send404(this: RestService, req: Request, res: Response): void {
  if (req.$next) return req.$next();
  const allowed = allowedMethods(this[PARTS].table(), req.parsedUrl);
  // A gateway that cannot see the other nodes cannot say that a route does not exist.
  if (!allowed)
    return this.sendError(req, res, isReady(this) ? requestError("NOT_FOUND", "Not found") : unavailable(req));
  res.setHeader("Allow", allowed);
  if (req.method === "OPTIONS") return void res.writeHead(204).end();
  this.sendError(req, res, requestError("METHOD_NOT_ALLOWED", `This path takes ${allowed}, not ${req.method}.`));
}

/** Answers with an error. `onError` gets it as it was thrown; Express and the client get only the public error. */
export function sendError(this: RestService, req: Request, res: Response, error: unknown): void {
  const { gateway } = this[PARTS];
  const { $route: route, $ctx: ctx } = req;
  const onError: unknown = route?.onError ?? this.settings.onError;
  if (!route?.opts.protocol) nameEachField(error);
  // A protocol that words its own errors asks for the public error itself, which logs it.
  const logsItself = route?.opts.protocol && route.onError && !res.headersSent;
  const shown = logsItself ? toPublicError(error, ctx?.requestID) : gateway.publicError(error, ctx);
  discardBody(req);
  if (!res.headersSent) setAdvice(this, req, res, shown);

  const answer = async () => {
    if (typeof onError === "function") await onError.call(this, req, res, error);
    else if (req.$next)
      req.$next(Object.assign(shown, { status: shown.code, stack: `${shown.name}: ${shown.message}` }));
    else reply(this, req, res, shown);
  };
  const wroteBody = onError ? watchBody(res) : () => res.headersSent;
  answer().catch((failure: unknown) => {
    const fault = gateway.publicError(new Error("No error reply.", { cause: failure }), ctx);
    if (wroteBody()) return cutOff(res);
    try {
      replyPlainly(res, shown);
    } catch {
      replyPlainly(res, fault);
    }
  });
}

/** An issue about the params as a whole has no `field`, and many an `onError` reads that of each issue. */
function nameEachField(error: unknown): void {
  const { name, data } = Object(error) as Thrown;
  if (name !== "ValidationError" || !Array.isArray(data)) return;
  for (const issue of data) if (isPlainObject(issue) && issue.field === undefined) Reflect.set(issue, "field", "");
}

/** Gives a function that tells whether a body has begun. `headersSent` is true as soon as `writeHead` was called. */
function watchBody(res: Response): () => boolean {
  let begun = res.headersSent;
  const write = res.write.bind(res) as (...args: unknown[]) => boolean;
  res.write = (...args: unknown[]) => {
    begun = true;
    return write(...args);
  };
  return () => begun || res.writableEnded;
}

/** The answer when the application's `onError` or `reformatError` has thrown. Headers that it has sent stay. */
function replyPlainly(res: Response, shown: PublicError): void {
  const body = stringify(fieldsOf(shown));
  if (!res.headersSent) {
    for (const name of OF_THE_RESULT) res.removeHeader(name);
    res.writeHead(shown.code, { "Content-Type": JSON_TYPE }).end(body);
  } else if (res.hasHeader("Content-Length")) cutOff(res);
  else res.end(body);
}

/** The headers that tell a client how or when to try again. */
function setAdvice(service: RestService, req: Request, res: Response, shown: PublicError): void {
  const challenge = service[PARTS].gateway.challenge(shown);
  if (challenge && !res.hasHeader("WWW-Authenticate")) res.setHeader("WWW-Authenticate", challenge);
  const limit = req.$route?.rateLimit;
  if (limit && shown.name === "RateLimitExceeded" && !res.hasHeader("Retry-After")) {
    const wait = limit.store.resetTime ? limit.store.resetTime - Date.now() : limit.window;
    res.setHeader("Retry-After", Math.max(1, Math.ceil(wait / 1000)));
  }
}

function reply(service: RestService, req: Request, res: Response, shown: PublicError): void {
  if (res.headersSent) return cutOff(res);
  const { $responseType, $responseHeaders } = req.$ctx?.meta ?? {};
  for (const [name, value] of Object.entries(($responseHeaders ?? {}) as Record<string, string>)) {
    try {
      res.setHeader(name, value);
    } catch {
      res.setHeader(name, encodeURI(value));
    }
  }
  res.statusCode = shown.code;
  for (const name of OF_THE_RESULT) res.removeHeader(name);

  if (ASKS_FOR_PROBLEM.test(req.headers.accept ?? "")) {
    res.setHeader("Content-Type", PROBLEM);
    res.end(stringify(problemOf(shown)));
  } else {
    const asked = typeof $responseType === "string" ? $responseType : "";
    // Before `reformatError` and `encodeResponse`, which may set a type of their own.
    res.setHeader("Content-Type", /^[^;]*[/+]json\s*(;|$)/i.test(asked) ? asked : JSON_TYPE);
    const fields = service.reformatError(shown, req, res);
    const body = fields === undefined ? undefined : service.encodeResponse(req, res, fields);
    // An own `encodeResponse` may write the type that the action asked for. But a message may name a key that the
    // client chose, which a browser must not take for markup.
    const isAskedType = asked && body && !isJson(body) && !/html|svg/i.test(asked);
    if (isAskedType && res.getHeader("Content-Type") === JSON_TYPE) res.setHeader("Content-Type", asked);
    res.end(body);
  }
  service.logResponse(req, res);
}

function isJson(body: string | Buffer): boolean {
  try {
    JSON.parse(String(body));
    return true;
  } catch {
    return false;
  }
}

/** Part of an answer is out, so only a broken connection can tell the client that it is not whole. */
function cutOff(res: Response): void {
  if (!res.writableEnded) res.destroy();
}
