import type { Service } from "moleculer";
import { admits, type DefaultAccess } from "../../core/authorization/access.ts";
import { copyData } from "../../core/copy-data.ts";
import { createAuth } from "./auth/authenticate.ts";
import type { AuthOptions } from "./auth/options.ts";
import { createCatalog } from "./catalog/catalog.ts";
import { createDispatcher } from "./dispatch/dispatch.ts";
import { createErrorLog } from "./dispatch/log-errors.ts";
import type { Call, CallerContext, Gateway, GatewayRequest, Throttle } from "./protocol.ts";

interface Setup {
  auth?: AuthOptions;
  defaultAccess?: DefaultAccess;
  limits: Gateway["limits"];
  throttle: Throttle;
}

/** Puts together what the protocols share. */
export function createGateway(service: Service, setup: Setup) {
  const { limits, throttle } = setup;
  const defaultAccess = setup.defaultAccess ?? (setup.auth ? "deny" : "public");
  const policy = { verifiesTokens: setup.auth !== undefined, defaultAccess };
  const catalog = createCatalog(service, policy);
  const identity = createAuth(setup.auth, service, { catalog, throttle });
  const { run, check } = createDispatcher(service, catalog, policy);

  // Steps that have nothing to wait for are not awaited: each `await` costs every request a turn of the queue.
  function dispatchAsUser(call: Call): Promise<unknown> {
    const counting = throttle(call.req, call.res, call);
    return counting ? counting.then(() => run(call)) : run(call);
  }

  function dispatch(call: Call): Promise<unknown> {
    const login = identity.authenticate(call.req, call.res);
    return login ? login.then(() => dispatchAsUser(call)) : dispatchAsUser(call);
  }

  const shared: Omit<Gateway, "routes" | "exposure" | "addRoute" | "addProtocol" | "publicError"> = {
    ...identity,
    catalog,
    throttle,
    defaultAccess,
    limits,
    dispatch,
    admits: (onNode, ctx) => admits(onNode.access, ctx.meta.user),
    contextFor,
  };
  return {
    ...shared,
    ...createErrorLog(service.logger),
    dispatchAsUser,
    check,
    open: catalog.open,
    close: catalog.close,
  };
}

function contextFor({ $ctx }: Pick<GatewayRequest, "$ctx">): CallerContext {
  const ctx = $ctx.copy() as CallerContext;
  ctx.meta = copyData($ctx.meta);
  return ctx;
}
