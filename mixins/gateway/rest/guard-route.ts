import { chooseEndpoint } from "../dispatch/choose-endpoint.ts";
import { restCall } from "./call-action.ts";
import { watched } from "./hooks-per-call.ts";
import { settleBlanks } from "./input/params.ts";
import { type Alias, type Hook, type Request, type Response, type Route, SEEN } from "./moleculer-web.ts";
import type { Parts } from "./parts.ts";

/** Fits the gateway's token and rate limit around a route's `onBeforeCall`, `authenticate` and `authorize`. */
export function guardRoute(route: Route, gateway: Parts["gateway"]): void {
  /** Counts a request that a hook refuses. It never reaches the rate limit, so passwords could be guessed without end. */
  const counted = (hook: Hook): Hook =>
    async function (ctx, matched, req, res, alias) {
      try {
        return await hook.call(this, ctx, matched, req, res, alias);
      } catch (error) {
        await gateway.throttle(req, res, { action: req.$endpoint?.action?.name });
        throw error;
      }
    };

  /** Chooses the node before the hooks run, so that `req.$action` and `req.$params` show them what will really be called. */
  function showEndpoint(req: Request, res: Response, action: string): void {
    const call = restCall(route, action, req, res, () => req.$params);
    const endpoint = chooseEndpoint(gateway.catalog, call, req.$endpoint);
    Object.assign(req, { $endpoint: endpoint, $action: endpoint.action });
    settleBlanks(req, (req[SEEN] = gateway.catalog.actionOn(endpoint)));
  }

  const hasHooks = route.onBeforeCall ?? route.authentication ?? route.authorization;
  const onBeforeCall = route.onBeforeCall && counted(route.onBeforeCall);
  for (const guard of ["authentication", "authorization"] as const)
    route[guard] &&= counted(watched(guard, route[guard]));
  if (!hasHooks && !gateway.auth) return;

  route.onBeforeCall = !hasHooks
    ? (_ctx, _route, req, res) => gateway.authenticate(req, res)
    : async function (ctx, matched, req, res, alias) {
        const action = !req[SEEN] && (alias as Alias | undefined)?.action;
        if (action) showEndpoint(req, res, action);
        const { $endpoint: shown } = req;
        if (action || !req[SEEN]) await gateway.authenticate(req, res);
        await onBeforeCall?.call(this, ctx, matched, req, res, alias);
        if (action && req.$endpoint !== shown) showEndpoint(req, res, req.$endpoint?.action?.name ?? action);
      };

  const { authentication } = route;
  if (!authentication || !gateway.auth) return;
  // moleculer-web makes the caller anonymous when the method returns nothing, as one that looks for an API key would.
  route.authentication = async function (ctx, matched, req, res, alias) {
    const verified = ctx.meta.user;
    return (await authentication.call(this, ctx, matched, req, res, alias)) || (ctx.meta.user === verified && verified);
  };
}
