import type { Service, ServiceSchema } from "moleculer";
import { z } from "zod";
import { checkService } from "../../core/action/mistakes.ts";
import { VALIDATION_MIDDLEWARE } from "../../core/authorization/mark.ts";
import { paramsKeyOf } from "../../core/moleculer/internals.ts";
import { afterMerging, hasMiddleware } from "../../core/moleculer/middlewares.ts";
import { parseOptions } from "../../core/options.ts";
import { authorizerEvents } from "./authorizers.ts";
import { deliverQuestions } from "./messages.ts";
import { preflightActions, refuseUnaskedCalls } from "./preflight-actions.ts";
import { registerDecisionMetric } from "./record.ts";
import { ASKER } from "./request-authorizations.ts";
import { subscribersOf } from "./subscribers.ts";

export interface PreflightOptions {
  /**
   * How long `requestAuthorizations` waits for its answers, in milliseconds.
   * @default 1000
   */
  timeout?: number;
  /**
   * How long an authorizer that has left the cluster is still expected to answer, in milliseconds.
   * @default Infinity
   */
  forgetAfter?: number;
}

/** The longest delay that a timer takes. A longer one fires at once. */
const MAX_TIMEOUT = 2 ** 31 - 1;

const preflightOptions = z.strictObject({
  timeout: z.number().positive().max(MAX_TIMEOUT).default(1000),
  forgetAfter: z.union([z.number().min(0), z.literal(Infinity)]).default(Infinity),
});

/**
 * Lets a service guard its actions with a `preflight`, and answer other services through its `authorizers`.
 *
 * @example
 * export default {
 *   name: "members",
 *   mixins: [PreflightMixin()],
 *   authorizers: { "todos.can-edit": (ctx) => ctx.meta.user?.scopes.includes("todos:write") },
 * } satisfies ServiceSchema;
 */
export function PreflightMixin(options?: PreflightOptions): Partial<ServiceSchema> {
  const settings = parseOptions("PreflightMixin", preflightOptions, options);

  function merged(this: Service, schema: ServiceSchema & { $preflight?: true }) {
    // A service can get this mixin twice: by itself, and through another mixin.
    if (schema.$preflight) return;
    schema.$preflight = true;
    afterMerging(this, () => {
      checkService(this.broker, { ...schema }, hasMiddleware(this.broker, VALIDATION_MIDDLEWARE));
      const paramsKey = paramsKeyOf(this.broker);
      schema.actions = { ...schema.actions, ...preflightActions(schema, paramsKey) };
      schema.events = { ...schema.events, ...authorizerEvents(schema, paramsKey) };
    });
  }

  function created(this: Service) {
    const subscribers = subscribersOf(this.broker);
    subscribers.expect(this);
    Object.assign(this, { [ASKER]: { ...settings, subscribers } });
    registerDecisionMetric(this.broker);
    deliverQuestions(this.broker);
    refuseUnaskedCalls(this);
  }

  return { merged, created } as Partial<ServiceSchema>;
}
