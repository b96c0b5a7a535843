import { finished, type Readable, Stream } from "node:stream";
import { create, parse } from "content-disposition";
import { aborted } from "../../../core/errors/request-errors.ts";
import { othersMayAnswer, writeTogether } from "../lifecycle/write-together.ts";
import { type Request, type Response, type Route, WebMixin } from "./moleculer-web.ts";
import type { RestService } from "./parts.ts";

type Headers = Record<string, unknown>;

/** What Node cannot put in a header. */
const UNSENDABLE = /[^\t\x20-\x7e\x80-\xff]/;

type Definition = { responseHeaders?: Headers };

/** Runs the route's `onAfterCall` and sends what an action gave. */
export function sendResult(
  service: RestService,
  route: Route,
  req: Request,
  res: Response,
  result: unknown,
  definition: Definition,
): Promise<true> | true {
  if (route.onAfterCall || isPiped(result)) {
    return prepare(service, route, req, res, result).then((data) => send(service, req, res, data, definition));
  }
  return send(service, req, res, result, definition);
}

async function prepare(service: RestService, route: Route, req: Request, res: Response, result: unknown) {
  let data = result;
  try {
    if (route.onAfterCall) {
      // A stream may fail while the hook waits, and must not end the process for want of a listener.
      if (isPiped(result)) result.once("error", (error) => result.destroy(error)).on("error", () => {});
      data = await route.onAfterCall.call(service, req.$ctx, route, req, res, result);
    }
    if (isPiped(data) && req.method !== "HEAD" && !res.headersSent) await firstChunk(data, res);
  } catch (error) {
    if (isPiped(data)) data.destroy();
    throw error;
  }
  return data;
}

function send(service: RestService, req: Request, res: Response, data: unknown, definition: Definition) {
  const { meta } = req.$ctx;
  if (meta.$responseHeaders) meta.$responseHeaders = withEncodedName(meta.$responseHeaders as Headers);
  const { responseHeaders } = definition;
  const sendable = responseHeaders ? { ...definition, responseHeaders: withEncodedName(responseHeaders) } : definition;
  const respond = () => service.sendResponse(req, res, data, sendable);
  function finish(): true {
    if (req.method === "HEAD" && isPiped(data)) data.destroy();
    if (req.$route?.logging) service.logResponse(req, res, data);
    return true;
  }

  // A service's own method may expect the response to be over once it has ended it.
  const isStock = service.schema.methods?.sendResponse === WebMixin.methods?.sendResponse;
  const atOnce = !isStock || isPiped(data) || req.$alias?.handler || othersMayAnswer(req);
  if (!atOnce) return writeTogether(res, respond).then(finish);
  respond();
  return finish();
}

/** What moleculer-web pipes. That includes the streams of readable-stream, which are no instances of Node's `Readable`. */
const isPiped = (data: unknown): data is Readable => data instanceof Stream && "read" in data && "destroy" in data;

/** Until a stream gives its first chunk or ends, nothing has been sent, so its failure can still be the answer. */
function firstChunk(stream: Readable, res: Response): Promise<void> {
  return new Promise((resolve, reject) => {
    const settle = (error?: Error | null) => {
      stream.off("readable", settle);
      res.off("close", leave);
      const failure = error ?? stream.errored;
      if (failure) reject(failure);
      else resolve();
    };
    const leave = () => settle(aborted());
    // Its listeners stay, for an error that follows the first.
    finished(stream, { writable: false }, settle);
    stream.on("readable", settle);
    if (res.destroyed) leave();
    else res.on("close", leave);
  });
}

/** Gives a file name outside Latin-1 the `filename*` of RFC 6266. moleculer-web would percent-encode the whole header. */
function withEncodedName(headers: Headers): Headers {
  const key = Object.keys(headers).find((name) => name.toLowerCase() === "content-disposition");
  const value = key && headers[key];
  if (!key || typeof value !== "string" || !UNSENDABLE.test(value)) return headers;
  const { type, parameters } = parse(value.toWellFormed());
  return { ...headers, [key]: create(parameters.filename, { type: type === "inline" ? type : "attachment" }) };
}
