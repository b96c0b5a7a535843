import type { Context, Service, ServiceSchema } from "moleculer";
import { sendBigintsAsText } from "../../core/moleculer/bigints.ts";
import { guardWire } from "../../core/moleculer/wire/index.ts";
import { parseOptions } from "../../core/options.ts";
import { callAsUser, guardSocketCalls, mayCall } from "./dispatch/call-as-user.ts";
import { createGateway } from "./gateway.ts";
import { createShutdown } from "./lifecycle/shutdown.ts";
import { createSummary } from "./lifecycle/summary.ts";
import { checkSettings } from "./mistakes.ts";
import { type GatewayOptions, gatewayOptions } from "./options.ts";
import { GATEWAY, type Gateway } from "./protocol.ts";
import { clientAddress } from "./rate-limit/client-address.ts";
import { createRateLimit } from "./rate-limit/throttle.ts";
import { explainClientErrors } from "./rest/client-errors.ts";
import { addProtocolRoute, defaultRoute } from "./rest/create-route.ts";
import { dispatchAfterHooks } from "./rest/hooks-per-call.ts";
import { WebMixin } from "./rest/moleculer-web.ts";
import { checkOverrides, overrides, wrapRouteMethods } from "./rest/overrides.ts";
import { PARTS, type RestService } from "./rest/parts.ts";
import { createRouteTable } from "./rest/routing/route-table.ts";
import { servedRoutes } from "./rest/served-routes.ts";

/** The `this` of a service with `GatewayMixin`, as in a function alias. */
export interface GatewayService extends Service {
  /** Calls an action with `access`, the preflight and the rate limit applied to `ctx.meta.user`. */
  callAsUser<Result = unknown>(ctx: Context<unknown, object>, action: string, params?: unknown): Promise<Result>;
  /** Whether `callAsUser` would be allowed. It does not run the action, and rejects if it cannot decide. */
  mayCall(ctx: Context<unknown, object>, action: string, params?: unknown): Promise<boolean>;
}

/**
 * A REST gateway, in place of moleculer-web's `ApiGateway`, whose `settings` keep their meaning. With no `routes` it
 * serves each action's `rest` under `/api`.
 *
 * @example
 * export default {
 *   name: "api",
 *   mixins: [GatewayMixin({ auth: { secret }, rateLimit: { limit: 100, window: 60_000 } })],
 *   settings: { port: 3000 },
 * };
 */
export function GatewayMixin(options?: GatewayOptions): Partial<ServiceSchema> {
  const {
    trustProxy,
    shutdownTimeout,
    rateLimit: quota,
    ...policy
  } = parseOptions("GatewayMixin", gatewayOptions, options);
  const clientOf = clientAddress(trustProxy);

  function assemble(this: RestService) {
    checkOverrides(this);
    checkSettings(this, options);
    guardWire(this.broker);
    sendBigintsAsText(this.broker);
    const rateLimit = quota && createRateLimit(quota, clientOf, this);
    const gateway = createGateway(this, { ...policy, throttle: rateLimit?.throttle ?? (() => {}) });
    const table = createRouteTable(this, gateway.catalog);
    const shutdown = createShutdown(shutdownTimeout, this.logger);
    const summary = createSummary(this, gateway.catalog);
    this[PARTS] = { gateway, table, shutdown, summary, rateLimit, clientOf, limits: policy.limits };
    const { routes, exposure, entriesOf } = servedRoutes(this);
    summary.addProtocol("REST", () => routes().flatMap((route) => route.onNodes));
    const forProtocols: Gateway = {
      ...gateway,
      routes,
      exposure,
      dispatch: dispatchAfterHooks(gateway, entriesOf),
      addRoute: (options) => addProtocolRoute(this, options),
      addProtocol: summary.addProtocol,
    };
    Object.assign(this, { [GATEWAY]: forProtocols });
    if (this.settings.routes?.length === 0) this.settings.routes = [defaultRoute(this)];
  }

  const mixin = {
    // The hooks of a later mixin run first, and moleculer-web's `created` needs the parts to make its routes.
    mixins: [WebMixin, { created: assemble }],
    ...overrides,
    methods: { ...overrides.methods, callAsUser, mayCall },
    merged(schema: ServiceSchema) {
      wrapRouteMethods(schema);
      guardSocketCalls(schema);
    },
    created(this: RestService) {
      if (!this.server) return;
      this[PARTS].shutdown.watch(this.server);
      explainClientErrors(this.server);
    },
    started(this: RestService) {
      const { shutdown, summary, rateLimit, gateway } = this[PARTS];
      gateway.open();
      shutdown.begun = false;
      summary.start();
      return rateLimit?.start();
    },
    async stopped(this: RestService) {
      const { shutdown, summary, rateLimit, gateway } = this[PARTS];
      summary.stop();
      await shutdown.run();
      rateLimit?.stop();
      gateway.close();
      this.regenerateAllAutoAliases.cancel();
    },
  };
  return mixin as unknown as Partial<ServiceSchema>;
}
