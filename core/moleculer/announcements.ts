/*
 * What nodes announce of their services. To read that without starting any service, this reaches into `broker.registry`
 * and `Service._serviceSpecification`.
 */
import type { ServiceBroker } from "moleculer";
import { type Announced, internalsOf } from "./internals.ts";

/** The key of the INFO packet's `config` that names the services that a node has yet to announce. */
const STARTING = "$starting";

export interface AnnouncedNode {
  id: string;
  services: Announced[];
  /** Only a node with `ValidationMiddleware` tells. */
  starting: string[];
}

/** Moleculer announces each service once it has started, and nothing tells a part of a node's services from all. */
export function announceStartingServices(broker: ServiceBroker): void {
  Object.defineProperty(internalsOf(broker).registry.nodes.localNode.config, STARTING, {
    enumerable: true,
    configurable: true,
    get() {
      const names = broker.services.map(({ fullName }) => fullName);
      const starting = names.filter((name) => !broker.registry.hasService(name, broker.nodeID));
      return starting.length > 0 ? starting : undefined;
    },
  });
}

/** What the broker would announce if its services had started. None of their hooks runs. */
export function announcedOnceStarted(broker: ServiceBroker): Announced[] {
  const { registry } = internalsOf(broker);
  // A listener of `$services.changed` would run in a service that has not started.
  Object.assign(broker, { servicesChanged() {} });
  for (const service of broker.services) registry.registerLocalService(Object(service)._serviceSpecification);
  return registry.regenerateLocalRawInfo(true).services;
}

/** The other nodes that are up. Their "protected" actions are here too, which the registry leaves out. */
export function announcedNodes(broker: ServiceBroker): AnnouncedNode[] {
  return internalsOf(broker)
    .registry.nodes.toArray()
    .filter((node) => node.available && !node.local)
    .map(({ id, services = [], config }) => ({ id, services, starting: (config[STARTING] ?? []) as string[] }));
}
