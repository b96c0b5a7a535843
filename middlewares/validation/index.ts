import type { Middleware, Service, ServiceBroker } from "moleculer";
import { checkService } from "../../core/action/mistakes.ts";
import { carryRefusals } from "../../core/authorization/carry-refusals.ts";
import { INSTANCE, VALIDATION_MIDDLEWARE as NAME, newInstance } from "../../core/authorization/mark.ts";
import { announceStartingServices } from "../../core/moleculer/announcements.ts";
import { sendBigintsAsText } from "../../core/moleculer/bigints.ts";
import { cacheResponseMeta } from "../../core/moleculer/cached-response.ts";
import { keepCallsApart } from "../../core/moleculer/calls.ts";
import type { Announced } from "../../core/moleculer/internals.ts";
import { hasMiddleware, placeInside, suspendStockValidator } from "../../core/moleculer/middlewares.ts";
import { keepSchemasWhole } from "../../core/moleculer/services.ts";
import { requireSupportedVersions } from "../../core/moleculer/versions.ts";
import { guardWire } from "../../core/moleculer/wire/index.ts";
import { oncePer } from "../../schema/once-per.ts";
import { validateActions } from "./actions.ts";
import { checkChannelSchemas, validateChannels } from "./channels.ts";
import { createRefuse } from "./check/refusals.ts";
import { notingFailures, resendingParams } from "./check/retries.ts";
import { Compiler, type Definition } from "./compile/compiler.ts";
import { requirePreflightMixin } from "./compile/prepare-action.ts";
import { checkEventSchemas, validateEvents } from "./events.ts";
import { readOptions, type ValidationOptions } from "./options.ts";

/** What a service announces as its `metadata`. It is a copy, as the schema's own object may serve other brokers too. */
const metadataOf = oncePer((service: Service) => ({ ...service.metadata, [INSTANCE]: newInstance() }));

/**
 * Validates the `params` of every action, event and channel, and the `returns` of every action, in place of Moleculer's
 * own validator. Add it on every node.
 *
 * @example
 * // moleculer.config.ts
 * export default { middlewares: [ValidationMiddleware()] };
 */
export function ValidationMiddleware(options?: ValidationOptions): Middleware {
  // Before there is a broker: an error in its constructor ends the process, and is shown only if it has a logger.
  requireSupportedVersions();
  const settings = readOptions(options);

  function validation(broker: ServiceBroker) {
    requireSupportedVersions(broker);
    if (hasMiddleware(broker, NAME))
      throw new Error("ValidationMiddleware is listed twice in middlewares. Remove one.");
    const compiler = new Compiler(broker, settings);
    const refuse = createRefuse(broker, settings);
    const restoreStockValidator = suspendStockValidator(broker);
    keepSchemasWhole(broker, (value, key) => compiler.staysWhole(value, key));

    // Moleculer adds its own middlewares after this one, and creates `$node` before it calls `created`.
    let placed = false;
    function place(): void {
      if (placed) return;
      placed = true;
      restoreStockValidator();
      const events = validateEvents(broker, compiler, refuse);
      carryRefusals(broker);
      cacheResponseMeta(broker);
      placeInside(broker, "Retry", notingFailures(broker));
      placeInside(broker, "ErrorHandler", {
        localAction: validateActions(broker, compiler, refuse),
        remoteAction: resendingParams,
        localEvent: events.validate,
      });
      placeInside(broker, "Debounce", { localEvent: events.absorb });
    }

    return {
      name: NAME,
      created() {
        guardWire(broker);
        sendBigintsAsText(broker);
        place();
        keepCallsApart(broker);
        announceStartingServices(broker);
      },
      localChannel: validateChannels(broker, compiler, refuse),
      serviceCreating(_service: Service, schema: Definition) {
        place();
        checkService(broker, schema, true);
        requirePreflightMixin(schema);
        if (hasMiddleware(broker, "Channels")) checkChannelSchemas(schema, compiler);
      },
      serviceCreated(service: Service) {
        checkEventSchemas(service, compiler);
        service.metadata = metadataOf(service);
      },
      registerLocalService: (next: (announced: object) => unknown) => (announced: Announced) => {
        const [action] = Object.values(announced.actions ?? {});
        // By its action where it can be, since two services may have one name.
        const service = (action?.service as Service | undefined) ?? broker.getLocalService(String(announced.fullName));
        return next(service ? { ...announced, metadata: metadataOf(service) } : announced);
      },
    };
  }

  // Moleculer calls a middleware that is a function, but the type of its `middlewares` option does not say so.
  return validation as Middleware;
}
