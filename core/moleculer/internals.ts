import type { Context, EventEndpoint, Logger, ServiceBroker } from "moleculer";

/*
 * The types of Moleculer's private parts, where its own typings leave them out or get them wrong. Only the files in
 * this folder use them. Check them against Moleculer's source when you raise its version.
 */

/** A middleware, or some of its hooks, by the name of each hook. */
export type Hooks = Record<string, unknown>;

interface MiddlewareHandler {
  list: (Hooks & { name?: string })[];
  /** The wrappers of each hook, from the inside out. */
  registeredHooks: Record<string, unknown[]>;
  wrapHandler(hook: string, handler: unknown, definition: unknown): unknown;
}

interface PendingRequest {
  action: { name: string };
  nodeID: string;
  ctx: { id: string };
  resolve(data: unknown): void;
  reject(error: unknown): void;
}

/** Actions or events, by name. */
export type Definitions = Record<string, Record<string, unknown>>;

/** A service as it arrives in an INFO packet. */
export interface Announced {
  name: string;
  fullName?: string;
  settings?: Record<string, unknown>;
  metadata?: Record<string, unknown>;
  actions?: Definitions;
  events?: Definitions;
}

/** What a node announces of itself, in an INFO packet and in the registry. */
export interface NodeInfo {
  services?: Announced[];
  config?: Record<string, unknown>;
}

type Node = NodeInfo & { id: string; instanceID?: string | null; local: boolean; available: boolean; config: object };

/** The fields of every type of packet. A stream's packets are numbered by `seq`, and the last has `stream: false`. */
export interface Payload extends NodeInfo {
  id: string;
  sender?: string;
  params?: unknown;
  data?: unknown;
  meta?: Record<string, unknown>;
  headers?: Record<string, unknown>;
  success?: boolean;
  error?: unknown;
  stream?: boolean;
  seq?: number;
}

export interface Packet {
  type: string;
  target: string | null;
  payload: Payload;
  /** Its size on the wire, once it has been sent. This package adds it. */
  bytes?: number;
}

interface Transporter {
  connected: boolean;
  client?: { info?: { max_payload?: number }; protocol?: { connected?: boolean } };
  connect(onError: (error: unknown) => void): Promise<void>;
  send(topic: string, data: Buffer, about?: { packet?: Packet; balanced?: boolean }): Promise<unknown>;
}

interface Transit {
  tx: Transporter;
  logger: Logger;
  opts: { maxChunkSize?: number };
  pendingRequests: Map<string, PendingRequest>;
  connect(): Promise<void>;
  publish(packet: Packet): Promise<unknown>;
  messageHandler(type: string, packet?: Partial<Packet>): Promise<unknown>;
  /** After `id` come `meta`, on 0.15 the headers, the data and the error. */
  sendResponse(nodeID: string, id: string, ...rest: unknown[]): Promise<void>;
  _sendRequest(ctx: Context, resolve: unknown, reject: unknown): Promise<void>;
  _handleIncomingRequestStream(payload: Payload): unknown;
  _handleIncomingResponseStream(payload: Payload, request: PendingRequest): boolean;
  _createPayloadErrorField(error: unknown, payload: Payload): unknown;
  _createErrFromPayload(error: unknown, payload: Payload): Error;
}

/** The listeners of one event in one group. */
export interface Subscription {
  group: string;
  nextLocal(): EventEndpoint | null;
}

interface BrokerInternals {
  middlewares: MiddlewareHandler;
  /** Only on a broker with a transporter. */
  transit: Transit;
  registry: {
    events: { events: Subscription[] };
    nodes: { localNode: Node; toArray(): Node[] };
    registerLocalService(specification: object): void;
    regenerateLocalRawInfo(isNew: boolean): { services: Announced[] };
    registerServices(node: NodeInfo, services: unknown): void;
  };
}

/** The broker, typed with its private parts. */
export const internalsOf = (broker: ServiceBroker) => broker as unknown as BrokerInternals;

/** The key of a definition that holds its schema: `params`, unless the broker's validator was told otherwise. */
export const paramsKeyOf = (broker: ServiceBroker) =>
  (broker.validator as { opts?: { paramName?: string } } | undefined)?.opts?.paramName ?? "params";
