import type { ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { ReadableStream } from "node:stream/web";
import { MIMEType } from "node:util";
import type { ContentBlock } from "@modelcontextprotocol/server";
import { Errors } from "moleculer";
import { stringify } from "../../../schema/digits.ts";

const MAX_FILE_MIB = 8;
const MAX_FILE_BYTES = MAX_FILE_MIB * 1024 * 1024;

const TEXTUAL = /^text\/|[/+](json|xml|yaml|x-ndjson|javascript)$/;

/** The bytes of a result that is a buffer or a stream, and nothing for any other result. */
export function bytesOf(result: unknown, res: ServerResponse): Buffer | Promise<Buffer> | undefined {
  if (typeof result !== "object" || result === null) return undefined;
  if (result instanceof Uint8Array) return withinLimit(Buffer.from(result.buffer, result.byteOffset, result.length));
  if (result instanceof ReadableStream) return collect(Readable.fromWeb(result), res);
  const stream = result as Readable;
  if (typeof stream.pipe === "function") {
    return collect(Symbol.asyncIterator in result ? stream : new Readable({ objectMode: true }).wrap(stream), res);
  }
  // This is what the JSON serializer makes of a buffer from another node.
  const { type, data } = result as { type?: unknown; data?: unknown };
  return type === "Buffer" && Array.isArray(data) ? withinLimit(Buffer.from(data)) : undefined;
}

async function collect(stream: Readable, res: ServerResponse): Promise<Buffer> {
  const abandon = () => stream.destroy(new Errors.MoleculerClientError("The client has left.", 499, "CLIENT_LEFT"));
  const chunks: Uint8Array[] = [];
  let size = 0;
  // Another node's stream can still fail after it was given up here.
  stream.on("error", () => {});
  if (res.destroyed) abandon();
  // A batch may read many streams for one response.
  res.setMaxListeners(0).once("close", abandon);
  try {
    for await (const chunk of stream) {
      const isBytes = typeof chunk === "string" || chunk instanceof Uint8Array;
      const bytes = Buffer.from(isBytes ? chunk : `${stringify(chunk)}\n`);
      size += bytes.length;
      if (size > MAX_FILE_BYTES) throw tooLarge();
      chunks.push(bytes);
    }
  } finally {
    res.off("close", abandon);
  }
  return Buffer.concat(chunks);
}

function withinLimit(bytes: Buffer): Buffer {
  if (bytes.length > MAX_FILE_BYTES) throw tooLarge();
  return bytes;
}

function tooLarge(): Error {
  const message = `The action ran, but its result is over the ${MAX_FILE_MIB} MiB that a tool may return. Ask for less.`;
  return new Errors.MoleculerClientError(message, 413, "RESULT_TOO_LARGE", { limit: MAX_FILE_BYTES });
}

/** A file as the kind of content that its media type calls for. */
export function fileBlock(bytes: Buffer, contentType: unknown, action: string): ContentBlock {
  const { type, essence: mimeType, params } = parseType(contentType);
  const text = TEXTUAL.test(mimeType) ? decode(bytes, params.get("charset") ?? "utf-8") : undefined;
  if (text !== undefined) return { type: "text", text };
  const data = bytes.toString("base64");
  if (type === "image" || type === "audio") return { type, data, mimeType };
  return { type: "resource", resource: { uri: `moleculer:${encodeURIComponent(action)}`, mimeType, blob: data } };
}

function parseType(contentType: unknown): MIMEType {
  try {
    return new MIMEType(contentType as string);
  } catch {
    return new MIMEType("application/octet-stream");
  }
}

/** Bytes that are not text in their charset stay bytes, so that nothing is lost. */
function decode(bytes: Buffer, charset: string): string | undefined {
  try {
    return new TextDecoder(charset, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}
