import { Errors } from "moleculer";
import { callAction } from "./call-action.ts";
import { checkOrigin } from "./check-origin.ts";
import { addRoute, createAlias, createRoute, isEqualRoutes, removeRoute } from "./create-route.ts";
import { logRequest, logResponse } from "./log-lines.ts";
import { inherited, type Route } from "./moleculer-web.ts";
import { PARTS, type RestService } from "./parts.ts";
import { httpHandler } from "./receive.ts";
import { routeRequest } from "./run-route.ts";
import { errorHandler, send404, sendError } from "./send-error.ts";

const OFF = { enabled: false };

/** All that the gateway changes in moleculer-web's service. */
export const overrides = {
  settings: {
    logRequestParams: null,
    // Moleculer sends all other settings to every node.
    $secureSettings: ["https", "server", "rootCallOptions"],
  },

  actions: {
    // These belong to the action that a request calls. Here they would send a request through twice, or let one
    // failing action shut out all others.
    rest: { handler: routeRequest, retryPolicy: OFF, circuitBreaker: OFF, bulkhead: OFF, cache: false },
  },

  hooks: { before: { listAliases: refreshAliases } },

  methods: {
    httpHandler,
    callAction,
    checkOrigin,
    errorHandler,
    sendError,
    send404,
    addRoute,
    removeRoute,
    createRoute,
    createAlias,
    isEqualRoutes,
    // The route table does these, once for all routes, on first use after a change.
    regenerateAutoAliases(this: RestService, route: Route) {
      if (this.routes.includes(route)) refreshAliases.call(this);
    },
    optimizeAliasesOrder() {},
    optimizeRouteOrder() {},
    logRouteRegistration(this: RestService, line: string) {
      if (line) inherited.logRouteRegistration.call(this, line);
    },
    logRequest,
    logResponse,
  },
};

/** moleculer-web's own `callAction`, or one written after it, would call actions past `access` and the preflight. */
export function refuseOwnCallAction({ schema, fullName }: RestService): void {
  if (schema.methods?.callAction === callAction) return;
  const advice = "Remove it, and ApiGateway from the mixins; onBeforeCall and onAfterCall run around each call.";
  throw new Errors.ServiceSchemaError(
    `${fullName}: the method callAction would bypass the access policy. ${advice}`,
    {},
  );
}

function refreshAliases(this: RestService): void {
  this[PARTS].table();
}
