// A load generator on bare sockets, so that it needs less of its core than any server needs of the other.
import { once } from "node:events";
import { connect } from "node:net";
import { roundOf } from "./compare.ts";

/** A request's bytes, the status that it must get, and text that its answer must hold. Without a body it is a GET. */
export function request(path, body, { headers = {}, status = 200, holds }) {
  const json = JSON.stringify(body) ?? "";
  const ofBody = json && { "content-type": "application/json", "content-length": Buffer.byteLength(json) };
  const all = { host: "127.0.0.1", ...ofBody, ...headers };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  return {
    bytes: Buffer.from(`${json ? "POST" : "GET"} ${path} HTTP/1.1\r\n${lines.join("")}\r\n${json}`),
    start: `HTTP/1.1 ${status} `,
    holds,
  };
}

/** Sends `requests` round and round, for `duration` milliseconds or `count` times. */
export async function load(port, requests, { duration = Infinity, count = Infinity, connections = 32 }) {
  const sockets = Array.from({ length: connections }, () => connect({ port, host: "127.0.0.1", noDelay: true }));
  await Promise.all(sockets.map((socket) => once(socket, "connect")));
  const start = performance.now();
  const latencies = [];
  let sent = 0;
  const next = () =>
    sent < count && performance.now() - start < duration ? requests[sent++ % requests.length] : undefined;
  try {
    await Promise.all(sockets.map((socket) => converse(socket, next, latencies)));
    return roundOf(start, latencies);
  } finally {
    for (const socket of sockets) socket.destroy();
  }
}

function converse(socket, next, latencies) {
  return new Promise((resolve, reject) => {
    let [current, text, sentAt] = [undefined, "", 0];
    function send() {
      const now = performance.now();
      if (current) latencies.push(now - sentAt);
      [current, text, sentAt] = [next(), "", now];
      return current ? socket.write(current.bytes) : resolve(undefined);
    }
    socket.on("error", reject).on("end", () => reject(new Error(`The server closed the connection: ${text}`)));
    socket.on("data", (chunk) => {
      text += chunk.latin1Slice();
      if (!isComplete(text)) return;
      if (text.startsWith(current.start) && text.includes(current.holds)) send();
      else reject(new Error(`Expected ${current.start}with ${current.holds}, got:\n${text}`));
    });
    send();
  });
}

function isComplete(text) {
  const body = text.indexOf("\r\n\r\n") + 4;
  const length = /\r\ncontent-length: (\d+)/i.exec(text);
  return body >= 4 && (length ? text.length >= body + Number(length[1]) : text.endsWith("\r\n0\r\n\r\n"));
}
