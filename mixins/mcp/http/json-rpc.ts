import type { ServerResponse } from "node:http";

/** The SDK's limit on the messages in one request. */
export const MAX_BATCH = 100;

export function sendJson(res: ServerResponse, status: number, body: unknown): void {
  const text = JSON.stringify(body);
  res.writeHead(status, { "Content-Type": "application/json", "Content-Length": Buffer.byteLength(text) });
  res.end(text);
}

/** Under the idle time after which proxies commonly cut a connection. A write also uncovers a client that is gone. */
const KEEP_ALIVE_MS = 15_000;

/** Turns a response into a stream of server-sent events. */
export function openEventStream(res: ServerResponse): void {
  res.writeHead(200, {
    "Content-Type": "text/event-stream",
    "Cache-Control": "no-cache, no-transform",
    "X-Accel-Buffering": "no",
  });
  const keepAlive = () => write(res, ": keepalive\n\n");
  keepAlive();
  if (res.destroyed) return;
  const timer = setInterval(keepAlive, KEEP_ALIVE_MS).unref();
  res.once("close", () => clearInterval(timer));
}

export function sendEvent(res: ServerResponse, message: object): void {
  write(res, `event: message\ndata: ${JSON.stringify({ jsonrpc: "2.0", ...message })}\n\n`);
}

function write(res: ServerResponse, frame: string): void {
  if (!res.writableEnded && !res.destroyed) res.write(frame);
}
