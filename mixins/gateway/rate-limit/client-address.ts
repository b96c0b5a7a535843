import type { IncomingMessage } from "node:http";
import ipaddr from "ipaddr.js";
import proxyAddress from "proxy-addr";
import type { GatewayOptions } from "../options.ts";

/**
 * Gives a function that names the client of a request: by its IPv4 address, or by the /56 network of its IPv6 address,
 * since one subscriber can use any address in that.
 */
export function clientAddress(trustProxy: GatewayOptions["trustProxy"]): (req: IncomingMessage) => string {
  const trust = trusted(trustProxy);
  return (req) => {
    const peer = req.socket.remoteAddress ?? "";
    return networkOf(trustProxy ? (proxyAddress(req, trust) ?? "") : peer) ?? networkOf(peer) ?? "unknown";
  };
}

function trusted(proxies: GatewayOptions["trustProxy"]): (address: string, hop: number) => boolean {
  // `true` is one proxy and not all: what stands further left in the header is the client's to write.
  if (typeof proxies !== "string" && !Array.isArray(proxies)) return (_address, hop) => hop < Number(proxies);
  try {
    return proxyAddress.compile([proxies].flat().flatMap((list) => list.trim().split(/\s*,\s*/)));
  } catch (cause) {
    throw new TypeError(`GatewayMixin: option "trustProxy": ${(cause as Error).message}.`, { cause });
  }
}

function networkOf(text: string): string | undefined {
  const ipv4 = /^(?:::ffff:)?(\d{1,3}\.\d{1,3}\.\d{1,3}\.\d{1,3})(?::\d+)?$/.exec(text);
  if (ipv4) return ipv4[1];
  // Some proxies add the client's port.
  const bare = text.replace(/^\[(.*)\](:\d+)?$/, "$1");
  if (!ipaddr.IPv6.isValid(bare)) return undefined;
  const address = ipaddr.process(bare);
  return address.kind() === "ipv4"
    ? address.toString()
    : `${Buffer.from(address.toByteArray()).toString("hex", 0, 7)}/56`;
}
