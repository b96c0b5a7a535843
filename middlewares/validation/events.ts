import { type Service, type ServiceBroker, Utils } from "moleculer";
import { CONTRACT, writeContract } from "../../core/action/contract.ts";
import { AUTHORIZER } from "../../core/authorization/mark.ts";
import type { Handler } from "../../core/moleculer/calls.ts";
import { eventHeaderOf, LOGS_EVENT_ERRORS_EARLY } from "../../core/moleculer/versions.ts";
import { checkingParams } from "./check/check-params.ts";
import { forLog, type Refuse, type Subject } from "./check/refusals.ts";
import type { Compiler, Definition } from "./compile/compiler.ts";
import { definitionsIn, originalOf } from "./compile/originals.ts";
import { describe } from "./compile/prepare-action.ts";

type Event = Definition & { name: string; service: Service };

const ownerOf = (service: Service, event: string) => `${service.fullName}, event "${event}"`;

/**
 * Moleculer wraps a listener only when its service starts. This finds a faulty schema at creation, but after the service's
 * `created`, which may add the aliases and rules that the schema uses.
 */
export function checkEventSchemas(service: Service, compiler: Compiler): void {
  try {
    for (const [name, original] of definitionsIn(service.schema.events)) {
      compiler.take(ownerOf(service, name), "params", { ...original });
    }
  } catch (error) {
    // The broker has listed the service by now, and would start it.
    Utils.removeFromArray(service.broker.services, service);
    throw error;
  }
}

/**
 * Two `localEvent` hooks. `validate` rejects an invalid payload, for `errorHandler`, tracing and metrics to see.
 * `absorb`, outside those, ends the rejection, which Moleculer would log again, with the submitted values.
 */
export function validateEvents(broker: ServiceBroker, compiler: Compiler, refuse: Refuse) {
  const validated = new WeakSet<Event>();
  const logged = new WeakSet<object>();

  function validate(next: Handler, event: Event): Handler {
    const { service, name } = event;
    const params = compiler.take(ownerOf(service, name), "params", event, originalOf(service, "events", name));
    if (!params) return next;

    const subject: Subject = { service: service.fullName, kind: "event", name };
    const isAuthorizer = AUTHORIZER in event;
    // Only a snapshot reads this.
    if (!isAuthorizer) event[CONTRACT] = writeContract({}, { params: describe(params, "params") });
    const validating = checkingParams(broker, params.check, {
      valid(ctx, value) {
        ctx.params = value;
        return next(ctx);
      },
      invalid(ctx, issues) {
        const error = refuse(subject, issues, ctx);
        service.logger.warn(`The payload of event ${JSON.stringify(ctx.eventName)} is not valid: ${forLog(issues)}`);
        if (isAuthorizer) {
          // Its handler tells the asker, who would otherwise wait. The listeners of one event share `locals`.
          ctx.locals = { ...ctx.locals, invalid: error };
          return next(ctx);
        }
        logged.add(error);
        if (!LOGS_EVENT_ERRORS_EARLY) return broker.Promise.reject(error);
        const info = { ctx, service, event: ctx.event, action: null };
        return broker.Promise.resolve()
          .then(() => broker.errorHandler(error, info))
          .catch(unlessLogged);
      },
    });
    if (isAuthorizer) return (ctx) => (eventHeaderOf(ctx, "$authorize") ? validating(ctx) : next(ctx));
    validated.add(event);
    return validating;
  }

  function unlessLogged(error: unknown): void {
    if (!logged.has(error as object)) throw error;
  }

  const absorb = (next: Handler, event: Event): Handler =>
    validated.has(event) ? (ctx) => next(ctx).catch(unlessLogged) : next;

  return { validate, absorb };
}
