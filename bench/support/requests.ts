import { SignJWT } from "jose";
import { request } from "./http-load.ts";
import { pick, SECRET } from "./services.ts";

export async function bearer(sub) {
  const jwt = new SignJWT({ sub }).setProtectedHeader({ alg: "HS256" }).setExpirationTime("1h");
  return { authorization: `Bearer ${await jwt.sign(Buffer.from(SECRET))}` };
}

/** The request with this index, to one of `count` actions. Unless `expected` says otherwise, the user must be saved. */
export const restCall = (user, index, count, expected) =>
  request(`/api/${pick(index, count).join("/")}/t${index}`, user, { holds: `"saved":${user.id},`, ...expected });

/** The same as a tool call of the 2025 revisions. */
export function toolCall(user, index, count, { headers, holds = `:${user.id},` } = {}) {
  const body = {
    jsonrpc: "2.0",
    id: `r${index}`,
    method: "tools/call",
    params: { name: pick(index, count).join("_"), arguments: user },
  };
  const protocol = { accept: "application/json, text/event-stream", "mcp-protocol-version": "2025-11-25" };
  return request("/mcp", body, { headers: { ...protocol, ...headers }, holds });
}
