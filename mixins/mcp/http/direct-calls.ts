import type { ServerResponse } from "node:http";
import {
  type CallToolRequest,
  classifyInboundRequest,
  isJsonContentType,
  isSpecType,
  type JSONRPCRequest,
  type ProtocolError,
  SERVER_INFO_META_KEY,
  SUPPORTED_PROTOCOL_VERSIONS,
} from "@modelcontextprotocol/server";
import type { PublicError } from "../../../core/errors/public-error.ts";
import { isPlainObject } from "../../../schema/plain-object.ts";
import { type GatewayRequest, othersMayAnswer, writeTogether } from "../../gateway/protocol.ts";
import type { CallTool } from "../tools/call-tool.ts";
import type { Host } from "../types.ts";
import { MAX_BATCH, openEventStream, sendEvent, sendJson } from "./json-rpc.ts";
import { serverInfoOf } from "./sdk-handler.ts";

const MODERN_REVISION = "2026-07-28";

type Call = CallToolRequest & Pick<JSONRPCRequest, "id">;

/**
 * Answers a request that holds only well-formed tool calls, or gives nothing and leaves it to the SDK's handler.
 *
 * That handler builds a server, a transport and web streams for each request, which costs several times the rest of a
 * call. Here the SDK still judges all but the barest messages, and a test holds the two ways to the same answers.
 */
export function createDirectCalls({ gateway, service }: Host, callTool: CallTool) {
  const modernFields = { resultType: "complete", _meta: { [SERVER_INFO_META_KEY]: serverInfoOf(service) } };

  async function answer(calls: Call[], req: GatewayRequest, res: ServerResponse, fields: object | undefined) {
    // The reply is plain JSON until there is progress to tell.
    let streaming = false;
    const notify = (notification: object) => {
      if (!streaming) openEventStream(res);
      streaming = true;
      sendEvent(res, notification);
    };
    const lackingScopes: PublicError[] = [];
    const onRefusal = (error: PublicError) => {
      if (error.code === 403 && gateway.challenge(error)) lackingScopes.push(error);
    };
    const replies = await Promise.all(
      calls.map(({ id, params }) =>
        callTool(params, req, res, notify, onRefusal).then(
          (result) => ({ jsonrpc: "2.0", id, result: fields ? { ...result, ...fields } : result }),
          ({ code, message }: ProtocolError) => ({ jsonrpc: "2.0", id, error: { code, message } }),
        ),
      ),
    );
    // Only on a 403 does a client ask for a wider token. It then sends the whole request again, so none of it may have run.
    if (!streaming && lackingScopes.length === calls.length) throw lackingScopes[0];
    const respond = () => sendJson(res, 200, Array.isArray(req.body) ? replies : replies[0]);
    // The route's one middleware of its own is the check of Origin.
    if (!streaming) return othersMayAnswer(req, 1) ? respond() : writeTogether(res, respond);
    for (const reply of replies) sendEvent(res, reply);
    res.end();
  }

  return (req: GatewayRequest, res: ServerResponse): Promise<void> | undefined => {
    const calls: unknown[] = Array.isArray(req.body) ? req.body : [req.body];
    if (calls.length > MAX_BATCH || !calls.every(isCall)) return undefined;
    const era = eraOf(req, calls);
    return era && answer(calls, req, res, era === "modern" ? modernFields : undefined);
  };
}

/** A call of the 2025 revisions with nothing but its name and arguments. The SDK would take it, at the cost of the whole call. */
function isBareCall(message: unknown): boolean {
  if (!isPlainObject(message) || !isPlainObject(message.params) || Object.keys(message).length !== 4) return false;
  const { jsonrpc, method, id, params } = message;
  if (jsonrpc !== "2.0" || method !== "tools/call" || !(typeof id === "string" || Number.isSafeInteger(id)))
    return false;
  return typeof params.name === "string" && isPlainObject(params.arguments) && Object.keys(params).length === 2;
}

function isCall(message: unknown): message is Call {
  if (isBareCall(message)) return true;
  const { method, id, params } = Object(message) as Partial<JSONRPCRequest>;
  return method === "tools/call" && id !== undefined && isSpecType.CallToolRequestParams(params);
}

/** Whether the calls follow MCP of 2025 (`legacy`) or 2026 (`modern`). Nothing if a header or field is amiss for both. */
function eraOf({ headers, body }: GatewayRequest, [call]: Call[]): "legacy" | "modern" | undefined {
  const version = headers["mcp-protocol-version"] as string | undefined;
  if (!isJsonContentType(headers["content-type"])) return undefined;
  const isLegacy = version !== MODERN_REVISION && isBareCall(body);
  const kind = isLegacy
    ? "legacy"
    : classifyInboundRequest({ httpMethod: "POST", protocolVersionHeader: version, body }).kind;
  if (kind === "modern") {
    const isMirrored = headers["mcp-method"] === "tools/call" && headers["mcp-name"] === call?.params.name;
    return version === MODERN_REVISION && isMirrored ? kind : undefined;
  }
  const acceptsBoth = headers.accept?.includes("application/json") && headers.accept.includes("text/event-stream");
  const isSupported = version === undefined || SUPPORTED_PROTOCOL_VERSIONS.includes(version);
  return kind === "legacy" && acceptsBoth && isSupported ? kind : undefined;
}
