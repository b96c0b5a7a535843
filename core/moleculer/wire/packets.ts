import type { ServiceBroker } from "moleculer";
import { packetTooLarge } from "../../errors/wire-errors.ts";
import { internalsOf, type Packet } from "../internals.ts";
import { maxPayloadOf, watchSending } from "../transporter.ts";

export type Publish = (packet: Packet) => Promise<unknown>;

/**
 * Gives a `transit.publish` that rejects where Moleculer's throws, with an error that names the limit.
 *
 * Moleculer expects a rejection, but the NATS client and the serializers throw. That ends the process wherever a timer,
 * a stream's listener or a `catch` handler sends the packet.
 */
export function safePublish(broker: ServiceBroker): Publish {
  const { transit } = internalsOf(broker);
  const publish = transit.publish.bind(transit);

  function explain(error: unknown, packet: Packet): unknown {
    const limit = maxPayloadOf(broker);
    if (!limit || (error as { code?: unknown } | null)?.code !== "MAX_PAYLOAD_EXCEEDED") return error;
    return packetTooLarge(contentOf(packet), limit, packet.type === "REQ");
  }

  watchSending(broker, (error, packet) => transit.logger.error("Unable to send an event.", explain(error, packet)));

  return (packet) => {
    try {
      return publish(packet).catch((error) => broker.Promise.reject(explain(error, packet)));
    } catch (error) {
      return broker.Promise.reject(explain(error, packet));
    }
  };
}

function contentOf({ type, payload }: Packet): string {
  if (type === "EVENT") return "event";
  if (type === "INFO") return "list of this node's services";
  if (payload.seq) return payload.stream ? "stream's chunk" : "stream's error";
  if (type === "RES") return payload.success ? "result" : "action's error";
  return "request";
}

/** Tells the caller, who would otherwise wait, why its response could not be sent. `meta` may be the cause, so it stays out. */
export function failedResponse(broker: ServiceBroker, { target, payload }: Packet, cause: unknown): Packet {
  const error = internalsOf(broker).transit._createPayloadErrorField(cause, payload);
  return { type: "RES", target, payload: { id: payload.id, meta: {}, headers: {}, success: false, data: null, error } };
}
