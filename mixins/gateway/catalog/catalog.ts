import type { ActionEndpoint, Service } from "moleculer";
import { actionMistakes, warnOnce } from "../../../core/action/mistakes.ts";
import type { Policy } from "../../../core/authorization/access.ts";
import { isLinked } from "../../../core/moleculer/transporter.ts";
import { oncePer } from "../../../schema/once-per.ts";
import type { ActionOnNode, AnnouncedService, Catalog } from "../protocol.ts";
import { announcedService, readActionOnNode } from "./action-on-node.ts";

/** How long the actions of a node that has stopped answer 503 and not 404, in milliseconds. */
const GRACE = 60_000;

/** A stopped service lets go of the broker, and takes hold again if it is started once more. */
export interface Watch {
  open(this: void): void;
  close(this: void): void;
}

/** The gateway's view of the registry. It is rebuilt on first use after a change, so it is never out of date. */
export function createCatalog({ broker, logger }: Service, policy: Policy): Catalog & Watch {
  // The registry makes a new definition object whenever a node announces itself.
  const onNodes = new WeakMap<object, ActionOnNode>();
  const lastRead = new WeakMap<ActionEndpoint, ActionOnNode>();
  const listeners: (() => void)[] = [];
  const stopped = new Set<unknown[]>();
  let announced = new Map<string, unknown[]>();
  let actions: ReturnType<Catalog["actions"]> | undefined;
  let services: AnnouncedService[] | undefined;

  function actionOn(endpoint: ActionEndpoint): ActionOnNode {
    let onNode = onNodes.get(endpoint.action);
    if (onNode) return onNode;
    onNode = readActionOnNode(endpoint, policy, lastRead.get(endpoint));
    onNodes.set(endpoint.action, onNode);
    lastRead.set(endpoint, onNode);
    // A node without the middleware may have nothing that looks for mistakes.
    if (onNode.foreign) warnOnce(broker, actionMistakes(onNode.name, onNode.definition, false));
    if (onNode.fault) {
      logger.error(`${onNode.name} on node ${endpoint.id} is refused. Its contract is unreadable: ${onNode.fault}.`);
    }
    return onNode;
  }

  // Noted as each service is announced: `getActionList` is slow, and leaves out an action that its first node protects.
  const names = new Set<string>();
  const noteNames = oncePer((service: object) => namesIn(service).forEach((name) => names.add(name)));
  const actionNames = () => [...names].filter((name) => broker.registry.getActionEndpoints(name)).sort();

  function listActions() {
    const exposed = new Map<string, [ActionOnNode, ...ActionOnNode[]]>();
    for (const name of actionNames()) {
      const [first, ...others] = broker.registry
        .getActionEndpoints(name)
        .endpoints.toSorted((a, b) => (a.id < b.id ? -1 : 1))
        .map(actionOn)
        .filter((onNode) => onNode.published && !onNode.internal);
      if (first) exposed.set(name, [first, ...others]);
    }
    return exposed;
  }

  function lostActions(): Set<string> {
    const { registry } = broker;
    const nodes = registry.getNodeList({ withServices: true }).filter((node) => !node.available);
    const lastSeen = [...nodes.flatMap((node) => node.services ?? []), ...[...stopped.values()].flat()];
    return new Set(lastSeen.flatMap(namesIn).filter((name) => !registry.getActionEndpoints(name)?.count()));
  }

  /** A node that stops announces that it has no services. What it had is expected back for a while. */
  function noteStops() {
    const before = announced;
    announced = new Map(
      broker.registry.getNodeList({ withServices: true }).map(({ id, services }) => [id, services ?? []]),
    );
    for (const [id, services] of announced) {
      const had = before.get(id);
      if (services.length > 0 || !had?.length) continue;
      stopped.add(had);
      setTimeout(() => stopped.delete(had) && changed(), GRACE).unref();
    }
  }

  function changed() {
    noteStops();
    for (const services of announced.values()) for (const service of services) noteNames(Object(service));
    actions = services = undefined;
    for (const listener of listeners) listener();
  }

  const close = () => void broker.localBus.off("$services.changed", changed);
  function open() {
    close();
    broker.localBus.on("$services.changed", changed);
    changed();
  }

  open();
  return {
    actions: () => (actions ??= listActions()),
    services: () => (services ??= broker.registry.getServiceList({ skipInternal: true }).map(announcedService)),
    actionNames,
    lostActions,
    isInTouch: () => broker.started && isLinked(broker),
    actionOn,
    onChange: (listener) => void listeners.push(listener),
    open,
    close,
  };
}

/** Moleculer registers an action by its `name`. Another implementation may announce it under a different key. */
const namesIn = (service: unknown) =>
  Object.values(Object(service).actions ?? {}).map((action) => String(Object(action).name));
