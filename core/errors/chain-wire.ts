import { Errors } from "moleculer";
import { z } from "zod";
import { jsonText } from "../json/json-text.ts";
import { describeLinks, isChained, type Link, MAX_LINKS, writeChainToStack } from "./chain.ts";
import { withCause } from "./refusals.ts";

/*
 * A chain travels in `stack`: a node without this package passes that field on unchanged, and unlike `data`, no gateway
 * sends it to a client. docs/error-chains.md describes the format, which is kept for good.
 */

const MARK = "membrane-chain/1 ";
const MAX_DATA_BYTES = 16 * 1024;

const link = z.object({
  name: z.string(),
  message: z.string(),
  stack: z.string(),
  code: z.union([z.number(), z.string()]).optional(),
  type: z.string().optional(),
  nodeID: z.string().optional(),
  retryable: z.boolean().optional(),
  expose: z.boolean().optional(),
  data: z.unknown().optional(),
});

const chain = z.tuple([link.required({ expose: true })], link).refine((links) => links.length <= MAX_LINKS);

/** A cycle or a BigInt has no text. */
function fits(data: unknown): boolean {
  const text = jsonText(data);
  return text !== undefined && Buffer.byteLength(text) <= MAX_DATA_BYTES;
}

/** The `stack` to send: the chain for people to read, then one line for the receiver. */
export function encodeChain(links: Link[]): string {
  // The packet has the first link's `data` already.
  const sent = links.map((each, index) => ({ ...each, data: index > 0 && fits(each.data) ? each.data : undefined }));
  return `${describeLinks(links)}\n${MARK}${JSON.stringify(sent)}`;
}

/** The chain in a received error, if it has one in a format that this release can read. */
export function decodeChain({ stack, message, code }: Record<string, unknown>): z.output<typeof chain> | undefined {
  if (typeof stack !== "string") return undefined;
  const line = stack.slice(stack.lastIndexOf("\n") + 1);
  // A stack without frames ends in the message, which may quote a client.
  if (!line.startsWith(MARK) || String(message).includes(line)) return undefined;
  try {
    const links = chain.parse(JSON.parse(line.slice(MARK.length)));
    // Another code means that a node on the way made another error of it.
    return links[0].code === code ? links : undefined;
  } catch {
    return undefined;
  }
}

/** Gives an error from another node its causes back. `serviceError` is the prototype of `ServiceError`. */
export function reviveChain(received: Error, [first, ...causes]: [Link, ...Link[]], serviceError: Error): Error {
  function join(error: Error, stack: string, [next, ...rest]: Link[]): Error {
    if (next) withCause(error, join(recreate(next), next.stack, rest));
    if (isChained(error)) writeChainToStack(error, stack);
    else error.stack = stack;
    return error;
  }

  // No constructor is called: some of Moleculer's need a `data`, which may have been left out.
  function recreate({ message, stack: _stack, ...fields }: Link): Error {
    const prototype = fields.expose === undefined ? Reflect.get(Errors, fields.name)?.prototype : serviceError;
    const error = Object.assign(new Error(message), fields);
    return prototype instanceof Error ? Object.setPrototypeOf(error, prototype) : error;
  }

  // Any other class was chosen by the user's `errorRegenerator`.
  if (Object.getPrototypeOf(received) === Error.prototype) Object.setPrototypeOf(received, serviceError);
  return join(Object.assign(received, { expose: first.expose }), first.stack, causes);
}
