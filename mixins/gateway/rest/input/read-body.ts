import type { IncomingMessage } from "node:http";
import type { Http2ServerRequest } from "node:http2";
import { pipeline, type Transform } from "node:stream";
import zlib from "node:zlib";
import { aborted, requestError, tooLarge, unsupported } from "../../../../core/errors/request-errors.ts";

/** How long a client may go on sending a body that was refused, in milliseconds. */
const LINGER = 5000;

const DECOMPRESSORS = new Map<string, (() => Transform) | undefined>([
  ["gzip", zlib.createGunzip],
  ["x-gzip", zlib.createGunzip],
  ["deflate", zlib.createInflate],
  ["br", zlib.createBrotliDecompress],
  ["zstd", zlib.createZstdDecompress],
]);

/** Whether the request announces a body, which may still turn out empty. */
export function hasBody(req: IncomingMessage & Partial<Pick<Http2ServerRequest, "stream">>): boolean {
  if (req.headers["content-length"] !== undefined || req.headers["transfer-encoding"] !== undefined) return true;
  return req.httpVersionMajor === 2 && !req.stream?.endAfterHeaders;
}

const codingOf = (req: IncomingMessage) => req.headers["content-encoding"]?.toLowerCase() || "identity";

/** What undoes the request's `Content-Encoding`, if it has one. Throws 415 for one that cannot, or may not, be undone. */
export function decompressorFor(req: IncomingMessage, inflate: boolean): Transform | undefined {
  const coding = codingOf(req);
  if (coding === "identity") return undefined;
  const decompressor = inflate && DECOMPRESSORS.get(coding)?.();
  if (decompressor) return decompressor;
  throw unsupported("Content-Encoding", coding, inflate ? "Use gzip, deflate or br." : "Do not compress it.");
}

const notCompressed = (req: IncomingMessage) =>
  requestError("INVALID_ENCODING", `The body is not valid ${codingOf(req)} data.`);

/** Collects a body, and gives up the moment that it passes `limit`. Callbacks keep promises off the hot path. */
export function readBody(
  req: IncomingMessage,
  { limit, inflate }: { limit: number; inflate: boolean },
  done: (error: unknown, bytes?: Buffer) => void,
): void {
  if (Number(req.headers["content-length"]) > limit) return done(tooLarge("body", limit));
  let decompressor: Transform | undefined;
  try {
    decompressor = decompressorFor(req, inflate);
  } catch (error) {
    return done(error);
  }

  const chunks: Buffer[] = [];
  let size = 0;
  let settled = false;
  const settle = (error?: unknown) => {
    if (settled) return;
    settled = true;
    if (decompressor) req.unpipe(decompressor.destroy()).resume();
    if (error) done(error);
    else done(undefined, chunks.length === 1 ? chunks[0] : Buffer.concat(chunks));
  };

  const source = decompressor ? req.pipe(decompressor) : req;
  source.on("data", (chunk: Buffer) => {
    size += chunk.length;
    if (size > limit) settle(tooLarge("body", limit));
    else chunks.push(chunk);
  });
  source.on("end", () => settle(wasCancelled(req) ? aborted() : undefined));
  req.on("close", () => settled || req.readableEnded || settle(aborted()));
  decompressor?.on("error", () => settle(notCompressed(req)));
}

/** The body of an upload, as it comes. To stop reading leaves the connection open for the answer. */
export async function* chunksOf(req: IncomingMessage): AsyncGenerator<Buffer> {
  try {
    yield* req.iterator({ destroyOnReturn: false });
  } catch {
    throw aborted();
  }
  if (wasCancelled(req)) throw aborted();
}

/** The same, decompressed no faster than it is read. */
export async function* decompressed(req: IncomingMessage, decompressor: Transform): AsyncGenerator<Buffer> {
  try {
    // A failure of either side ends the decompressor with that error.
    yield* pipeline(chunksOf(req), decompressor, () => {});
  } catch (error) {
    throw typeof (error as { code?: unknown }).code === "number" ? error : notCompressed(req);
  }
}

/** An HTTP/2 request that is cancelled ends like any other. */
const wasCancelled = (req: IncomingMessage) => req.httpVersionMajor === 2 && req.aborted;

/**
 * Throws away the rest of a refused request. Closing at once could reset the connection before the client has read
 * the answer, so only a client that is still sending after a while is cut off.
 */
export function discardBody(req: IncomingMessage): void {
  if (req.readableEnded || req.destroyed || !hasBody(req)) return;
  req
    .unpipe()
    .removeAllListeners("readable")
    .on("data", () => {})
    .resume();
  const timer = setTimeout(() => req.complete || req.destroy(), LINGER).unref();
  req.once("close", () => clearTimeout(timer));
}
