import type { Hook, Route } from "./moleculer-web.ts";
import type { Parts } from "./parts.ts";

/** Fits the gateway's token and rate limit around a route's `onBeforeCall`, `authenticate` and `authorize`. */
export function guardRoute(route: Route, gateway: Parts["gateway"]): void {
  /** A request that a hook refuses never reaches the dispatch, and would be a free guess at a password. */
  const counted = (hook: Hook): Hook =>
    async function (ctx, matched, req, res, alias) {
      try {
        return await hook.call(this, ctx, matched, req, res, alias);
      } catch (error) {
        await gateway.throttle(req, res);
        throw error;
      }
    };

  route.onBeforeCall &&= counted(route.onBeforeCall);
  route.authentication &&= counted(route.authentication);
  route.authorization &&= counted(route.authorization);
  if (!gateway.auth) return;

  const { onBeforeCall, authentication } = route;
  route.onBeforeCall = function (ctx, matched, req, res, alias) {
    const login = gateway.authenticate(req, res);
    if (!onBeforeCall) return login;
    return Promise.resolve(login).then(() => onBeforeCall.call(this, ctx, matched, req, res, alias));
  };
  if (!authentication) return;
  // moleculer-web makes the caller anonymous when the method returns nothing, as one that looks for an API key would.
  route.authentication = async function (ctx, matched, req, res, alias) {
    const verified = ctx.meta.user;
    return (await authentication.call(this, ctx, matched, req, res, alias)) || (ctx.meta.user === verified && verified);
  };
}
