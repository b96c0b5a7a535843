import "./core/node-version.ts";
// Early, so that its type of an action's `rest` is declared before moleculer-web's narrower one.
import "./core/action/augment.ts";

export { type Actions, type Events, typed } from "./core/action/calls.ts";
export type { CallerMeta, User } from "./core/action/declarations.ts";
export { defineAction, defineAuthorizer, defineEvent } from "./core/action/define.ts";
export { isAuthorized } from "./core/authorization/access.ts";
export { defineErrors, ServiceError, type ServiceErrorOptions } from "./core/errors/service-error.ts";
export { RequestLogMiddleware } from "./middlewares/request-log/index.ts";
export { ValidationMiddleware } from "./middlewares/validation/index.ts";
export type { ValidationOptions } from "./middlewares/validation/options.ts";
export type { AuthOptions } from "./mixins/gateway/auth/options.ts";
export { GatewayMixin, type GatewayService } from "./mixins/gateway/index.ts";
export type { GatewayOptions, RateLimitOptions } from "./mixins/gateway/options.ts";
export { McpServerMixin, mcpContent, reportProgress } from "./mixins/mcp/index.ts";
export type { McpServerOptions } from "./mixins/mcp/options.ts";
export { OpenApiMixin } from "./mixins/openapi/index.ts";
export type { OpenApiOptions } from "./mixins/openapi/options.ts";
export { PreflightMixin, type PreflightOptions } from "./mixins/preflight/index.ts";
export { requestAuthorizations } from "./mixins/preflight/request-authorizations.ts";
