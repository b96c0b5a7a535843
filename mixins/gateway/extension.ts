import type { Service, ServiceSchema } from "moleculer";
import type { Gateway } from "./types.ts";

const gateways = new WeakMap<object, Gateway>();

/** Makes a service's gateway known to the mixins that extend it. */
export function registerGateway(service: Service, gateway: Gateway): void {
  gateways.set(service, gateway);
}

/** A gateway's service, with the moleculer-web method through which a protocol adds its route. */
export type GatewayHost = Service<Record<string, unknown>> & { addRoute(route: object, toBottom?: boolean): unknown };

export interface Extension {
  /** Runs before the gateway stops, to end what would keep connections open. */
  stop?(): void | Promise<void>;
}

/**
 * A mixin that adds a protocol to a gateway, whichever comes first in `mixins`: `attach` runs after every other
 * `created` hook, and the `stop` that it returns before every other `stopped` hook.
 */
export function extendGateway(
  name: string,
  attach: (gateway: Gateway, service: GatewayHost) => Extension | void,
): Partial<ServiceSchema> {
  const mixin = {
    merged(schema: { created?: unknown; stopped?: unknown }) {
      let extension: Extension | void;
      function created(this: GatewayHost) {
        const gateway = gateways.get(this);
        if (!gateway) throw new Error(`${this.fullName}: ${name} needs GatewayMixin() in the same service's mixins.`);
        extension = attach(gateway, this);
      }
      // Moleculer runs `created` hooks first to last, and `stopped` hooks last to first.
      schema.created = [schema.created ?? [], created].flat();
      schema.stopped = [schema.stopped ?? [], () => extension?.stop?.()].flat();
    },
  };
  return mixin as Partial<ServiceSchema>;
}
