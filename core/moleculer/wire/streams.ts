/*
 * Takes over the streams between nodes. Moleculer's own code sends a stream as fast as it can be read, never tells a
 * writer that its reader has left, and emits an error before anyone can listen. The packets stay Moleculer's, so the
 * other node need not have this package.
 */
import { Readable } from "node:stream";
import type { Context, ServiceBroker } from "moleculer";
import { internalsOf, type Packet, type Payload } from "../internals.ts";
import { isStream } from "../uploads.ts";
import { ON_0_14 } from "../versions.ts";
import type { Publish } from "./packets.ts";
import { type Direction, notePacket, readNote, type Tell } from "./stream-notes.ts";
import { StreamReader } from "./stream-reader.ts";
import { StreamWriter } from "./stream-writer.ts";

/** The open streams of one side, by direction and the call's ID. */
type Open<End> = Record<Direction, Map<string, End>>;

export interface Streams {
  /** Sends a REQ or RES packet by `publish`, and starts the stream that it opens. */
  send(packet: Packet, publish: Publish): Promise<unknown>;
  /** Looks at an incoming packet, and says whether Moleculer should see it too. */
  passes(type: string, payload: Payload): boolean;
}

export function carryStreams(broker: ServiceBroker, publish: Publish): Streams {
  const { transit } = internalsOf(broker);
  const writers: Open<StreamWriter> = { REQ: new Map(), RES: new Map() };
  const readers: Open<StreamReader> = { REQ: new Map(), RES: new Map() };

  function teller(peer: string, direction: Direction, id: string): Tell {
    // A note that is lost is made up for at a later tick.
    return (says, seq = 0, type = "PING") =>
      void publish(notePacket(type, peer, { says, direction, seq, id })).catch(() => {});
  }

  /** Gives Moleculer a stream that stays empty, so that it writes the first packet and no other. */
  function takeOver(source: Readable, peer: string, direction: Direction, id: string): Readable {
    const onClose = () => void writers[direction].delete(id);
    const tell = teller(peer, direction, id);
    // A retry has the ID of its first attempt.
    writers[direction].get(id)?.stop();
    writers[direction].set(id, new StreamWriter({ broker, source, peer, publish, tell, onClose }));
    return new Readable({ objectMode: isObjectMode(source), read() {} });
  }

  function startReader(direction: Direction, first: Payload): StreamReader {
    const { id } = first;
    function onClose() {
      readers[direction].delete(id);
      if (direction === "RES") transit.pendingRequests.delete(id);
    }
    const tell = teller(String(first.sender), direction, id);
    const reader = new StreamReader({ broker, direction, first, tell, onClose });
    readers[direction].set(id, reader);
    return reader;
  }

  const sendRequest = transit._sendRequest.bind(transit);
  transit._sendRequest = (ctx, resolve, reject) => {
    const source = ON_0_14 ? ctx.params : ctx.options.stream;
    if (!isSentAsStream(source)) return sendRequest(ctx, resolve, reject);
    // With `disableBalancer` the transporter chooses the node, and a stream works only if there is just one.
    const stream = takeOver(source, String(ctx.nodeID ?? ctx.endpoint?.id), "REQ", ctx.id);
    const replaced = ON_0_14 ? { params: stream } : { options: { ...ctx.options, stream } };
    return sendRequest(Object.assign(Object.create(ctx) as Context, replaced), resolve, reject);
  };

  const sendResponse = transit.sendResponse.bind(transit);
  transit.sendResponse = (nodeID, id, ...rest) =>
    sendResponse(
      nodeID,
      id,
      ...rest.map((value) => (isSentAsStream(value) ? takeOver(value, nodeID, "RES", id) : value)),
    );

  // It gives `false` for a call without a stream, the stream for the packet that starts the call, and else `null`.
  transit._handleIncomingRequestStream = (payload) => {
    if (!payload.stream && !payload.seq) return false;
    if (!payload.seq && readers.REQ.get(payload.id)?.hasLeft) readers.REQ.get(payload.id)?.close();
    const reader = readers.REQ.get(payload.id) ?? startReader("REQ", payload);
    reader.receive(payload);
    return payload.seq ? null : reader.stream;
  };

  transit._handleIncomingResponseStream = (payload, request) => {
    if (!payload.stream && !payload.seq) return false;
    const reader = readers.RES.get(payload.id) ?? startReader("RES", payload);
    if (!payload.seq) request.resolve(reader.stream);
    reader.receive(payload);
    return true;
  };

  function endAll(why: string, peer?: string): void {
    const isAffected = (end: { peer: string }) => peer === undefined || end.peer === peer;
    for (const writer of [...writers.REQ.values(), ...writers.RES.values()].filter(isAffected)) writer.stop();
    for (const reader of [...readers.REQ.values(), ...readers.RES.values()].filter(isAffected)) reader.interrupt(why);
  }
  broker.localBus.on("$node.disconnected", ({ node }) => endAll("its node has disconnected", node.id));
  broker.localBus.on("$transporter.disconnected", () => endAll("this node has disconnected"));

  /** Acts on the note in a PING or a PONG. Says whether there was one. */
  function hear(type: string, { id: text, sender }: Payload): boolean {
    const note = readNote(text);
    if (!note) return false;
    const { says, direction, seq, id } = note;
    const tell = teller(String(sender), direction, id);
    const [writer, reader] = [writers[direction].get(id), readers[direction].get(id)];

    if (type === "PONG") {
      // A node without this package echoes the other notes too.
      if (says === "taken") writer?.taken(seq);
    } else if (says === "taken") {
      if (reader) reader.asked(seq);
      else tell("taken", seq, "PONG");
    } else if (says === "left") writer?.stop();
    else if (says === "unknown") reader?.unknownToWriter();
    else if (!writer) tell("unknown");
    return true;
  }

  /** Whether a call still waits for this packet of a result, and from this node. If not, its writer is told. */
  function isAwaited({ id, sender, stream }: Payload): boolean {
    if (transit.pendingRequests.has(id) && (readers.RES.get(id)?.peer ?? sender) === sender) return true;
    if (stream) teller(String(sender), "RES", id)("left");
    return false;
  }

  return {
    send(packet, publishHead) {
      const { id, stream, success } = packet.payload;
      const direction = packet.type as Direction;
      if (direction === "RES" && success) readers.REQ.get(id)?.answered();
      else if (direction === "RES") readers.REQ.get(id)?.interrupt("its call has failed");
      const writer = stream ? writers[direction].get(id) : undefined;
      return writer ? writer.start(packet, publishHead) : publishHead(packet);
    },
    passes(type, payload) {
      if (type === "PING" || type === "PONG") return !hear(type, payload);
      if (type !== "RES") return true;
      if (payload.stream || payload.seq) return isAwaited(payload);
      // A node without this package forgets the upload of a call that failed, and keeps whatever is sent after that.
      if (!payload.success) writers.REQ.get(payload.id)?.stop();
      return true;
    },
  };
}

/** Moleculer's own test, but for a stream that has failed already: Moleculer would send that one as data. */
const isSentAsStream = (value: unknown): value is Readable =>
  isStream(value) && (value.readable || value.readableAborted);

/** Streams of the readable-stream package have no `readableObjectMode`. */
const isObjectMode = (stream: Readable & { _readableState?: { objectMode?: boolean } }) =>
  stream.readableObjectMode ?? stream._readableState?.objectMode;
