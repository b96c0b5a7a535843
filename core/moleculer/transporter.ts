/* This reaches into the transporter, `broker.transit.tx`, and into its NATS client. */
import type { ServiceBroker } from "moleculer";
import { internalsOf, type Packet } from "./internals.ts";

const transporterOf = (broker: ServiceBroker) => internalsOf(broker).transit.tx;

/**
 * Whether the broker is in touch with its transporter, if it has one.
 *
 * Moleculer's NATS transporter says `connected` all the while that its client tries to reconnect, so this asks the
 * client, which has no public way to tell.
 */
export function isLinked(broker: ServiceBroker): boolean {
  const transporter = broker.transit && transporterOf(broker);
  return !transporter || (transporter.connected && transporter.client?.protocol?.connected !== false);
}

/** The size of the largest packet that the NATS server takes. */
export const maxPayloadOf = (broker: ServiceBroker) => transporterOf(broker).client?.info?.max_payload;

/** Notes the size of each packet in its `bytes`, and tells `onLost` of a balanced event that could not be sent. */
export function watchSending(broker: ServiceBroker, onLost: (error: unknown, packet: Packet) => void): void {
  const transporter = transporterOf(broker);
  const send = transporter.send.bind(transporter);
  transporter.send = (topic, data, about) => {
    const packet = about?.packet;
    if (packet) packet.bytes = data.length;
    const sent = send(topic, data, about);
    // Moleculer drops this promise, which rejects if a middleware such as compression has made the sending wait.
    return about?.balanced && packet?.type === "EVENT" ? sent.catch((error) => onLost(error, packet)) : sent;
  };
}

/** Connects a broker that is not started. It rejects at the first failure, where Moleculer would try for ever. */
export function connectOnce(broker: ServiceBroker): Promise<void> {
  const transporter = transporterOf(broker);
  const connect = transporter.connect.bind(transporter);
  return new Promise((resolve, reject) => {
    transporter.connect = () => connect(reject).catch(reject);
    internalsOf(broker).transit.connect().then(resolve, reject);
  });
}
