/*
 * A node announces all of its actions in one INFO packet. When that is too large, it is sent again with the schemas and
 * contracts compressed, and nodes with this package put them back before Moleculer reads it.
 */
import { hash } from "node:crypto";
import { brotliCompressSync, brotliDecompressSync, constants } from "node:zlib";
import { CONTRACT } from "../../action/contract.ts";
import { PREFLIGHT_OF } from "../../authorization/mark.ts";
import { isTooLarge } from "../../errors/wire-errors.ts";
import { jsonText } from "../../json/json-text.ts";
import type { Announced, Definitions, NodeInfo } from "../internals.ts";
import type { Publish } from "./packets.ts";

/** The key of the INFO packet's `config`, which every serializer carries and Moleculer does not read. */
const PACKED = "$contracts";

/** What an action has in place of its contract. A gateway that cannot unpack refuses it, as it knows only format 1. */
const PACKED_CONTRACT = { format: 2 };

/** Higher ones take several times as long, for a few percent. */
const QUALITY = 5;

const MAX_UNPACKED_BYTES = 256 * 2 ** 20;

type Depth = "schemas" | "contracts";

interface Packed {
  format: unknown;
  brotli: string;
  events?: string;
  /** One for each service. A node that sends them also puts each entry of its lists on a line of its own. */
  digests?: (string | null)[];
}

/** The key under which an unpacked service keeps the digest that it came with. */
const DIGEST = Symbol("digest");

type Unpacked = Announced & { [DIGEST]?: string | null };

/**
 * Gives a `publish` for INFO packets. It compresses as little as it has to: first nothing, then the schemas as they were
 * declared and the contracts of events, and only then those of actions, which a gateway of release 0.1.0 needs as they are.
 */
export function packingInfo(publish: Publish): Publish {
  // Each node that joins asks for INFO, and Moleculer keeps the list of services until one changes.
  let last: { services: unknown; schemas?: NodeInfo; contracts?: NodeInfo } | undefined;

  return (packet) => {
    // Copied first, as some serializers overwrite the payload.
    const payload = { ...packet.payload };
    const retry = (depth: Depth) => (error: unknown) => {
      if (!isTooLarge(error)) throw error;
      if (!last || last.services !== payload.services) last = { services: payload.services };
      return publish({ ...packet, payload: { ...payload, ...(last[depth] ??= packInfo(payload, depth)) } });
    };
    return publish(packet).catch(retry("schemas")).catch(retry("contracts"));
  };
}

/** The `services` and `config` to send in place of these. Other nodes can still call and route each action. */
function packInfo({ services = [], config }: NodeInfo, depth: Depth): NodeInfo {
  const taken: Definitions[] = [];
  const takenEvents: Definitions[] = [];
  const slim = services.map((service) => {
    const actions: Definitions = {};
    const parts: Definitions = {};
    for (const [name, action] of Object.entries(service.actions ?? {})) {
      const { params, returns, ...rest } = action;
      if (action[CONTRACT] === undefined) actions[name] = action;
      else if (depth === "schemas") [actions[name], parts[name]] = [rest, { params, returns }];
      // Only a gateway that has the contracts has a use for a `-preflight` action.
      else if (PREFLIGHT_OF in action) parts[name] = action;
      else {
        actions[name] = { ...rest, [CONTRACT]: PACKED_CONTRACT };
        parts[name] = { params, returns, [CONTRACT]: action[CONTRACT] };
      }
    }
    taken.push(parts);

    const described = Object.entries(service.events ?? {}).filter(([, event]) => CONTRACT in event);
    takenEvents.push(Object.fromEntries(described));
    const events = described.map(([name, { params: _params, [CONTRACT]: _contract, ...rest }]) => [name, rest]);
    return { ...service, actions, events: { ...service.events, ...Object.fromEntries(events) } };
  });
  const packed = { format: 2, brotli: compress(taken), events: compress(takenEvents), digests: services.map(digestOf) };
  return { services: slim, config: { ...config, [PACKED]: packed } };
}

function digestOf(service: Announced): string | null {
  const text = jsonText(service);
  return text ? hash("sha256", text, "base64") : null;
}

function compress(taken: Definitions[]): string {
  const text = `[${taken.map((entry) => JSON.stringify(entry)).join("\n,")}\n]`;
  return brotliCompressSync(text, { params: { [constants.BROTLI_PARAM_QUALITY]: QUALITY } }).toString("base64");
}

/** The entries of a list. If each is on a line of its own, only those that are `wanted` are parsed. */
function decompress(text: string, wanted: boolean[] | undefined): (Definitions | undefined)[] {
  if (wanted?.includes(true) === false) return [];
  const options = { maxOutputLength: MAX_UNPACKED_BYTES, chunkSize: 2 ** 18 };
  const bytes = brotliDecompressSync(Buffer.from(text, "base64"), options);
  if (!wanted) return JSON.parse(bytes.toString());
  let end = -1;
  return wanted.map((isWanted) => {
    // Past the line break, and the bracket or comma that starts the line.
    const start = end + 2;
    end = bytes.indexOf("\n", start);
    return isWanted ? JSON.parse(bytes.toString("utf8", start, end)) : undefined;
  });
}

/**
 * Undoes `packInfo` in place, and says whether there was anything to undo. If it throws, the actions stay refused.
 * A service that has not changed is the very object from `before`, so nothing that was made from it is made again.
 */
export function unpackInfo({ services = [], config }: NodeInfo, before?: NodeInfo): boolean {
  const packed = config?.[PACKED] as Packed | undefined;
  if (!packed) return false;
  if (packed.format !== 2) throw new Error("their format is not 2; upgrade this node");
  const known = new Map(before?.services?.map((service: Unpacked) => [service[DIGEST], service]));
  const unchanged = packed.digests?.map((digest) => (digest ? known.get(digest) : undefined));
  const wanted = unchanged?.map((service) => !service);
  const taken = decompress(packed.brotli, wanted);
  const takenEvents = packed.events ? decompress(packed.events, wanted) : [];
  for (const [index, service] of services.entries()) {
    const { actions = {}, events = {} } = service;
    services[index] = unchanged?.[index] ?? Object.defineProperty(service, DIGEST, { value: packed.digests?.[index] });
    Object.assign(events, takenEvents[index]);
    for (const [name, parts] of Object.entries(taken[index] ?? {})) actions[name] = { ...actions[name], ...parts };
  }
  delete config?.[PACKED];
  return true;
}
