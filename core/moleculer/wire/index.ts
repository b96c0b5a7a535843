import type { ServiceBroker } from "moleculer";
import { internalsOf, type NodeInfo } from "../internals.ts";
import { packingInfo, unpackInfo } from "./packed-info.ts";
import { failedResponse, type Publish, safePublish } from "./packets.ts";
import { carryStreams } from "./streams.ts";

/** On the transit, and not in this module, since a process may hold two copies of the package. */
const GUARDED = Symbol.for("moleculer-membrane.wire");

/**
 * Keeps sizes from taking this node down: a packet that is too large gives an error, contracts that do not fit are
 * compressed, and streams have back-pressure. It may be called more than once, and on a broker that runs already.
 *
 * This wraps methods of `broker.transit`. A middleware could reach some of them, but a gateway's broker may have none.
 */
export function guardWire(broker: ServiceBroker): void {
  if (!broker.transit || GUARDED in broker.transit) return;
  Object.assign(broker.transit, { [GUARDED]: true });
  const { transit, registry } = internalsOf(broker);
  const publish = safePublish(broker);
  const streams = carryStreams(broker, publish);
  const publishInfo = packingInfo(publish);

  const publishResponse: Publish = (packet) =>
    publish(packet).catch(async (error) => {
      await publish(failedResponse(broker, packet, error));
      throw error;
    });

  transit.publish = (packet) => {
    if (packet.type === "REQ") return streams.send(packet, publish);
    if (packet.type === "RES") return streams.send(packet, publishResponse);
    return packet.type === "INFO" ? publishInfo(packet) : publish(packet);
  };

  function unpack(nodeID: unknown, info: NodeInfo): boolean {
    try {
      return (
        nodeID !== broker.nodeID &&
        unpackInfo(
          info,
          registry.nodes.toArray().find(({ id }) => id === nodeID),
        )
      );
    } catch (error) {
      transit.logger.error(`The contracts of node ${String(nodeID)} are unreadable: ${(error as Error).message}.`);
      return false;
    }
  }

  const handle = transit.messageHandler.bind(transit);
  transit.messageHandler = (type, packet) => {
    const payload = packet?.payload;
    if (payload && type === "INFO") unpack(payload.sender, payload);
    return !payload || streams.passes(type, payload) ? handle(type, packet) : broker.Promise.resolve(true);
  };

  for (const node of registry.nodes.toArray()) {
    if (node.available && unpack(node.id, node)) registry.registerServices(node, node.services);
  }
}
