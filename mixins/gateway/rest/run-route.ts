import type { CallerContext } from "../protocol.ts";
import { askOrigin } from "./cors.ts";
import { parseBody, parserFor } from "./input/body-parsers.ts";
import { gatherParams, readQuery } from "./input/params.ts";
import { runMiddlewares, withStatus } from "./middlewares.ts";
import { type Next, type Request, type Response, WebMixin } from "./moleculer-web.ts";
import { PARTS, type RestService } from "./parts.ts";
import { findTarget, preflightMethod, type Target } from "./routing/find-target.ts";

const stockCors: unknown = WebMixin.methods?.corsHandler;

/** The handler of moleculer-web's `rest` action. Gives `null` if no route answered. */
export function routeRequest(this: RestService, ctx: CallerContext): unknown {
  const { req, res } = ctx.params as { req: Request; res: Response };
  req.$ctx = res.$ctx = ctx;
  if (ctx.requestID && !res.headersSent) res.setHeader("X-Request-ID", ctx.requestID);
  const target = findTarget(this, this[PARTS].table(), req);
  if (!target) return null;
  const { route, alias } = target;
  req.$alias = alias;
  const { url } = req;
  const below = url.slice(route.path.length);
  req.url = below.startsWith("/") ? below : `/${below}`;
  req.baseUrl = route.path;
  req.$route = res.$route = route;
  this.logRequest(req);
  const asking = route.cors && askOrigin(this, route.cors, req, res);
  return asking ? asking.then(() => runRoute(this, target, req, res, url)) : runRoute(this, target, req, res, url);
}

function runRoute(service: RestService, target: Target, req: Request, res: Response, url: string): Promise<unknown> {
  const { route, alias } = target;
  const { limits } = service[PARTS];
  // Before the body is parsed, so that a browser may also read the error for a bad body.
  if (route.cors) service.writeCorsHeaders(route, req, res, true);
  readQuery(req, url, limits);

  const parser = parserFor(route, req, limits);
  const mayAnswer = route.middlewares.length > 0 || alias?.handler;
  if (!parser && !mayAnswer) return runTarget(service, target, req, res);

  return new Promise((resolve, reject) => {
    // A middleware or a function alias that answers by itself never calls `next`, so the response's end counts too.
    if (mayAnswer) res.on("close", () => resolve(true));
    const proceed: Next = (error) => {
      if (error) return reject(withStatus(error));
      try {
        runTarget(service, target, req, res).then(resolve, reject);
      } catch (thrown) {
        reject(thrown);
      }
    };
    parseBody(parser, target, req, res, limits, (error) => {
      if (route.middlewares.length === 0) proceed(error);
      else runMiddlewares(route.middlewares, req, res, proceed, error);
    });
  });
}

function runTarget(service: RestService, { route, alias, action }: Target, req: Request, res: Response) {
  const isPreflight = preflightMethod(req) !== undefined;
  // A middleware may have written CORS headers of its own. Those of the route's `cors` must replace them.
  const asksCors = isPreflight || route.middlewares.length > 0 || service.schema.methods?.corsHandler !== stockCors;
  if (asksCors && service.corsHandler(route, req, res)) return Promise.resolve(true);
  if (isPreflight) {
    // Any page can make a browser send a CORS preflight, so that must not run the action that it asks about.
    const answersPreflights = alias?.method === "OPTIONS" || (alias?.method === "*" && !alias.action);
    if (!answersPreflights) return Promise.resolve(null);
  }
  if (!alias && !action) return Promise.resolve(null);
  gatherParams(req, route.opts.mergeParams !== false || action?.startsWith("$") === true);
  return service.aliasHandler(req, res, alias ?? { action: action as string, _notDefined: true });
}
