import { Errors, type ServiceSchema } from "moleculer";
import { requireSupportedVersions } from "../../../core/moleculer/versions.ts";
import { stringify } from "../../../schema/digits.ts";
import { aliasHandler } from "./alias-steps.ts";
import { callAction } from "./call-action.ts";
import { checkOrigin, corsWriter } from "./cors.ts";
import { addRoute, aliasMaker, isEqualRoutes, removeRoute, routeMaker } from "./create-route.ts";
import { logRequest, logResponse } from "./log-lines.ts";
import { inherited, type Route, WebMixin } from "./moleculer-web.ts";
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
    aliasHandler,
    callAction,
    checkOrigin,
    errorHandler,
    sendError,
    send404,
    encodeResponse: (_req: unknown, _res: unknown, data: unknown) => stringify(data),
    addRoute,
    removeRoute,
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

/** Wraps whichever of these methods the service has ended up with, so that the policy holds under an override too. */
export function wrapRouteMethods({ methods = {} }: ServiceSchema): void {
  const handlerOf = (name: string) => Object(methods[name]).handler ?? methods[name];
  Object.assign(methods, {
    createRoute: routeMaker(handlerOf("createRoute")),
    createAlias: aliasMaker(handlerOf("createAlias")),
    writeCorsHeaders: corsWriter(handlerOf("writeCorsHeaders")),
  });
}

/** The gateway does the work of these methods in another way. */
const NOT_CALLED = {
  routeHandler: "Use a route's use or onBeforeCall",
  resolveAlias: "Use aliases",
  parseQueryString: "Use settings.qsOptions, or a route's use",
};

export function checkOverrides({ broker, schema, fullName, logger }: RestService): void {
  requireSupportedVersions(broker, WebMixin);
  for (const [name, advice] of Object.entries(NOT_CALLED)) {
    if (schema.methods?.[name] === WebMixin.methods?.[name]) continue;
    logger.warn(`${fullName}: the method ${name} is never called, as GatewayMixin does its work. ${advice}.`);
  }
  // moleculer-web's own `callAction`, or one written after it, would call actions past `access` and the preflight.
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
