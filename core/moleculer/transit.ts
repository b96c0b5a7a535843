import { type Context, type EventEndpoint, type ServiceBroker, Transit } from "moleculer";
import { oncePer } from "../../schema/once-per.ts";
import { isChained, linksOf } from "../errors/chain.ts";
import { decodeChain, encodeChain, reviveChain } from "../errors/chain-wire.ts";
import { internalsOf, type Subscription } from "./internals.ts";
import { NO_RESPONSE_HEADERS } from "./versions.ts";

/* This reaches into `broker.transit`, which sends and receives the packets of a node. */

/**
 * Sends the event that `ctx` describes straight to another node.
 *
 * `emit` goes by the registry, so it cannot address one node, and sends nothing to a node
 * that is not yet discovered, although that node's requests already arrive.
 */
export function sendEventTo(nodeID: string, ctx: Context): Promise<unknown> {
  const { transit } = ctx.broker;
  if (!transit) return Promise.reject(new Error(`There is no transporter to reach node "${nodeID}".`));
  ctx.nodeID = nodeID;
  // Transit only tests `endpoint` for being set: without one, the packet has no target.
  ctx.endpoint ??= { id: nodeID } as EventEndpoint;
  return eventSender(transit)(ctx);
}

/** Moleculer 0.14 only logs that an event could not be sent, so the outcome is taken from `publish`. */
const eventSender = oncePer((transit: Transit) => {
  let published: Promise<unknown>;
  const publish: Transit["publish"] = (packet) => (published = transit.publish(packet));
  const watched: Transit = Object.create(transit, { publish: { value: publish } });
  return (ctx: Context) => {
    watched.sendEvent(ctx).catch(ignore);
    return published;
  };
});

/** The same for this node. */
export const sendEventHere = (ctx: Context) => ctx.broker.emitLocalServices(ctx);

/**
 * Hands each event that `isDirect` straight to the one group that it names, or else to `onMissing`. Moleculer matches an
 * incoming event against every subscription in the cluster, which costs more with each service. This wraps
 * `broker.emitLocalServices`, and reads the registry's list of subscriptions.
 */
export function deliverByGroup(
  broker: ServiceBroker,
  isDirect: (ctx: Context) => boolean,
  onMissing: (ctx: Context) => Promise<unknown>,
): void {
  const emit = broker.emitLocalServices.bind(broker);
  // The registry keeps a subscription for good, and changes only its endpoints.
  const known = new Map<unknown, Subscription>();

  broker.emitLocalServices = (ctx: Context) => {
    if (!isDirect(ctx)) return emit(ctx);
    const { nodeID, eventGroups } = ctx;
    const group = eventGroups?.[0];
    const subscription =
      known.get(group) ?? internalsOf(broker).registry.events.events.find((each) => each.group === group);
    if (subscription) known.set(group, subscription);
    const endpoint = subscription?.nextLocal();
    if (!endpoint) return onMissing(ctx);
    ctx.setEndpoint(endpoint);
    ctx.nodeID = nodeID;
    return broker.registry.events.callEventHandler(ctx);
  };
}

/** A context for `sendEventTo`, in the request and trace of `parent`. It carries none of the parent's `meta`. */
export function eventContext(parent: Context, name: string, groups: string[], params: unknown): Context {
  const ctx = new parent.broker.ContextFactory(parent.broker);
  ctx.eventName = name;
  ctx.eventType = "emit";
  ctx.eventGroups = groups;
  ctx.params = params;
  ctx.requestID = parent.requestID;
  ctx.parentID = parent.span?.id ?? parent.id;
  ctx.tracing = parent.tracing;
  ctx.level = parent.level + 1;
  ctx.caller = parent.service?.fullName ?? null;
  return ctx;
}

const ACTION = { name: "$authorize" };
const ignore = () => {};

/** Waits for `respond`. Calls `onData` once, with nothing if the node disconnects. Returns a function that stops the wait. */
export function awaitResponse(broker: ServiceBroker, id: string, nodeID: string, onData: (data?: unknown) => void) {
  const { pendingRequests } = internalsOf(broker).transit;
  const pending = { action: ACTION, nodeID, ctx: { id }, resolve: onData, reject: () => onData() };
  pendingRequests.set(id, pending);
  return () => {
    pendingRequests.delete(id);
    // The tables that a Map has outgrown keep their entries until a full collection, and these would keep the whole call.
    pending.resolve = pending.reject = ignore;
  };
}

/**
 * Answers an event with a RESPONSE packet. A second event in reply would be dropped by an asker that has begun to stop,
 * and a call cannot reach an asker that is not yet discovered.
 */
export function respond(broker: ServiceBroker, id: string, nodeID: string, data: unknown): Promise<void> {
  return internalsOf(broker).transit.sendResponse(nodeID, id, {}, ...NO_RESPONSE_HEADERS, data, null);
}

/**
 * Makes every broker in the process send and receive error chains. Other errors pass as they did.
 *
 * This reaches into `Transit`, around the two methods that call the `errorRegenerator`. That option would be the public
 * way, but a broker has only one, which may be the user's, and a node that forgot it would drop `expose: false`.
 */
export function carryChains(serviceError: Error): void {
  const { prototype } = Transit;
  // oxlint-disable-next-line typescript/unbound-method -- both are called with the transit as `this`
  const { _createPayloadErrorField: extract, _createErrFromPayload: restore } = prototype;

  prototype._createPayloadErrorField = function (error, packet) {
    const plain = extract.call(this, error, packet);
    return isChained(error) ? { ...plain, stack: encodeChain(linksOf(error, this.nodeID)) } : plain;
  };

  prototype._createErrFromPayload = function (plain, packet) {
    const error = restore.call(this, plain, packet);
    const links = decodeChain(plain);
    return links ? reviveChain(error, links, serviceError) : error;
  };
}
