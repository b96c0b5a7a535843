import type { CallingOptions } from "moleculer";
import { copyData } from "../../../core/copy-data.ts";
import { isPlainRequestID } from "../../../core/request-scope.ts";
import { answerProbe } from "../lifecycle/health.ts";
import { askOrigin } from "./cors.ts";
import { statingStatus } from "./middlewares.ts";
import type { Next, Request, Response } from "./moleculer-web.ts";
import { PARTS, type RestService } from "./parts.ts";
import { unavailable } from "./send-error.ts";

/** Node's server, or Express, calls this for each request. */
export async function httpHandler(this: RestService, req: Request, res: Response, next?: Next): Promise<void> {
  const { shutdown } = this[PARTS];
  req.$startTime = process.hrtime();
  req.$service = res.$service = this;
  req.$next = next && restoringUrl(req, next);
  req.originalUrl ||= req.url;
  req.parsedUrl = pathOf(req.url);
  res.locals ??= {};

  const slot = shutdown.enter(res);
  try {
    if (answerProbe(this, req, res)) return;
    if (slot === undefined) throw unavailable();
    // The handler of this action is `routeRequest`.
    const routed: unknown = await this.actions.rest?.({ req, res }, callingOptions(this, req, res));
    if (routed != null) return;
    await askOrigin(this, this.settings.cors, req, res);
    if (this.corsHandler(this.settings, req, res)) return;
    if (this.serve) this.serve(req, res, () => this.send404(req, res));
    else this.send404(req, res);
  } catch (error) {
    this.errorHandler(req, res, error);
  } finally {
    if (slot !== undefined) shutdown.leave(slot);
  }
}

/** A route cuts its path off `req.url`. Express routes by that field, so it is put back before Express goes on. */
function restoringUrl(req: Request, next: Next): Next {
  const { url, baseUrl } = req;
  return (error) => {
    Object.assign(req, { url, baseUrl });
    next(error);
  };
}

/** A URL without its query and its trailing slash. */
export function pathOf(url: string): string {
  const mark = url.indexOf("?");
  const path = mark === -1 ? url : url.slice(0, mark);
  return path.length > 1 && path.endsWith("/") ? path.slice(0, -1) : path;
}

function callingOptions(service: RestService, req: Request, res: Response): CallingOptions {
  const requestID = plainId(req.headers["x-correlation-id"]) ?? plainId(req.headers["x-request-id"]);
  const options: CallingOptions = { requestID, paramsCloning: false };
  const root: unknown = service.settings.rootCallOptions;
  if (!root) return options;
  if (typeof root === "function") statingStatus(root as (...args: unknown[]) => void).call(service, options, req, res);
  else Object.assign(options, root);
  // Moleculer uses `meta` as it is given, so one caller's user would be the next caller's too.
  return { ...options, meta: copyData(options.meta) };
}

const plainId = (header: unknown) => (isPlainRequestID(header) ? header : undefined);
