/*
 * What happens between finding an alias and calling its action, in moleculer-web's order. A step that the route does not use
 * returns at once, and one that has nothing to wait for costs no turn of the promise queue.
 */
import { Errors } from "moleculer";
import { logAliasFunction } from "./log-lines.ts";
import { isThenable } from "./middlewares.ts";
import { type Alias, type Request, type Response, type Route, WebErrors, type WebService } from "./moleculer-web.ts";
import { isListed } from "./routing/exposure.ts";

/** An alias, or an action that `mappingPolicy: "all"` serves under its name. */
type Destination = Parameters<WebService["aliasHandler"]>[2] & Partial<Pick<Alias, "handler">> & { _notDefined?: true };
type Step = (service: WebService, route: Route, req: Request, res: Response, alias: Destination) => unknown;

/** In place of moleculer-web's method, which a service's own override may still call. */
export function aliasHandler(this: WebService, req: Request, res: Response, alias: Destination): Promise<unknown> {
  try {
    return runSteps(this, req.$route as Route, req, res, alias, 0);
  } catch (error) {
    return Promise.reject(error);
  }
}

function runSteps(
  service: WebService,
  route: Route,
  req: Request,
  res: Response,
  alias: Destination,
  from: number,
): Promise<unknown> {
  for (let index = from; index < STEPS.length; index++) {
    const waiting = (STEPS[index] as Step)(service, route, req, res, alias);
    if (waiting !== undefined && isThenable(waiting))
      return resume(waiting, service, route, req, res, alias, index + 1);
  }
  return alias.action ? service.callAction(route, alias.action, req, res, req.$params) : Promise.resolve();
}

const resume = (waiting: PromiseLike<unknown>, ...rest: Parameters<typeof runSteps>) =>
  Promise.resolve(waiting).then(() => runSteps(...rest));

const checkLists: Step = (service, route, _req, _res, { action }) => {
  if (action && !isListed(service, route, action)) throw new Errors.ServiceNotFoundError({ action });
};

const checkRateLimit: Step = (_service, { rateLimit }, req, res) =>
  rateLimit ? countRequest(rateLimit, req, res) : undefined;

async function countRequest(rateLimit: NonNullable<Route["rateLimit"]>, req: Request, res: Response): Promise<void> {
  const key = rateLimit.key(req);
  if (!key) return;
  const remaining = rateLimit.limit - (await rateLimit.store.inc(key));
  if (rateLimit.headers) {
    res.setHeader("X-Rate-Limit-Limit", rateLimit.limit);
    res.setHeader("X-Rate-Limit-Remaining", Math.max(0, remaining));
    res.setHeader("X-Rate-Limit-Reset", rateLimit.store.resetTime as number);
  }
  if (remaining < 0) throw new WebErrors.RateLimitExceeded();
}

const findEndpoint: Step = ({ broker }, route, req, _res, { action, _notDefined }) => {
  if (!action) return;
  const endpoint = broker.findNextActionEndpoint(action, route.callOptions, req.$ctx);
  // If an alias names an action that no node has now, its service is down: that is a 503, and not a 404.
  if (endpoint instanceof Errors.ServiceNotFoundError && !_notDefined) throw new WebErrors.ServiceUnavailableError();
  if (endpoint instanceof Error) throw endpoint;
  if ((endpoint.action.visibility ?? "published") !== "published") throw new Errors.ServiceNotFoundError({ action });
  req.$endpoint = endpoint;
  req.$action = endpoint.action;
};

const beforeCall: Step = (service, route, req, res, alias) =>
  route.onBeforeCall ? route.onBeforeCall.call(service, req.$ctx, route, req, res, alias) : undefined;

const authenticate: Step = (service, route, req, res, alias) => {
  if (!route.authentication) return undefined;
  const { $ctx: ctx } = req;
  const asking = Promise.resolve(route.authentication.call(service, ctx, route, req, res, alias));
  return asking.then((user) => void Object.assign(ctx.meta, { user: user || null }));
};

const authorize: Step = (service, route, req, res, alias) =>
  route.authorization ? route.authorization.call(service, req.$ctx, route, req, res, alias) : undefined;

const runAliasFunction: Step = (service, route, req, res, alias) => {
  if (typeof alias.handler !== "function") return undefined;
  if (route.logging) logAliasFunction(service, alias);
  return new Promise<void>((resolve, reject) => {
    alias.handler?.call(service, req, res, (error) => {
      if (error || !alias.action) reject(error || noAction(req, alias as Alias));
      else resolve();
    });
  });
};

/** Each step reads the route anew, since an application may add a hook or a whitelist to a route that already serves. */
const STEPS = [checkLists, checkRateLimit, findEndpoint, beforeCall, authenticate, authorize, runAliasFunction];

/** A function alias called `next()`, and has no action to go on to. */
const noAction = (req: Request, { method, path }: Alias) =>
  new Errors.MoleculerServerError("No alias handler", 500, "NO_ALIAS_HANDLER", {
    path: req.originalUrl,
    alias: { method, path },
  });
