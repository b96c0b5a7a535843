import type { IncomingMessage, ServerResponse } from "node:http";
import { INTERNAL_ERROR, localhostAllowedHostnames, PARSE_ERROR } from "@modelcontextprotocol/server";
import { PublicError } from "../../../core/errors/public-error.ts";
import { type GatewayRequest, hostOf } from "../../gateway/protocol.ts";
import type { Settings } from "../options.ts";
import type { Toolbox } from "../tools/toolbox.ts";
import type { Host } from "../types.ts";
import { sendJson } from "./json-rpc.ts";
import { serveResourceMetadata } from "./resource-metadata.ts";

type Serve = (req: GatewayRequest, res: ServerResponse) => Promise<void>;

/** The SDK's code for a refusal that has an HTTP status, but no JSON-RPC code of its own. */
const TRANSPORT_ERROR = -32000;

/** Adds the endpoint's route to the gateway, behind the checks of Origin and Host. */
export function addMcpRoute(host: Host, toolbox: () => Toolbox, serve: Serve): void {
  const { gateway, service, settings } = host;
  const { routeOptions, allowedOrigins } = settings;
  const checkOrigin = createOriginCheck(settings, service.settings.ip);
  if (gateway.auth?.takesAnyAudience) {
    service.logger.warn(
      "The MCP endpoint accepts tokens that were issued for any other API. " +
        "Set auth.audience on GatewayMixin to the name by which your identity provider knows this one.",
    );
  }

  /** Refuses a whole request, with the error's HTTP status and a JSON-RPC error. */
  function refuse(req: GatewayRequest, res: ServerResponse, cause: unknown): void {
    // A foreign page learns nothing else, not even that its body was bad.
    const error = checkOrigin(req) ?? gateway.publicError(cause, req.$ctx);
    if (res.headersSent) return void res.end();
    const challenge = gateway.challenge(error, metadataUrl && [`resource_metadata="${metadataUrl(req)}"`]);
    if (challenge) res.setHeader("WWW-Authenticate", challenge);
    const { code: status, message, type, data } = error;
    const code = status >= 500 ? INTERNAL_ERROR : status === 400 ? PARSE_ERROR : TRANSPORT_ERROR;
    const { id } = Object(req.body) as { id?: unknown };
    const isId = typeof id === "string" || typeof id === "number";
    sendJson(res, status, { jsonrpc: "2.0", id: isId ? id : null, error: { code, message, data: { type, data } } });
  }

  const guard = (req: GatewayRequest, _res: ServerResponse, next: (error?: Error) => void) => next(checkOrigin(req));

  const route = gateway.addRoute({
    name: `mcp:${routeOptions.path}`,
    onError: refuse,
    ...routeOptions,
    cors: corsFor(allowedOrigins, routeOptions.cors),
    use: [guard, routeOptions.use ?? []].flat(),
    bodyParsers: { json: Object(routeOptions.bodyParsers).json || true },
    aliases: { "* /": serve },
  });
  const metadataUrl = serveResourceMetadata(host, toolbox, route.path);
}

/** A page that may call must also be able to read the reply, and the challenge that starts its login. */
function corsFor(allowedOrigins: string[] | undefined, own: unknown): unknown {
  if (!allowedOrigins?.length || own === false) return own;
  return {
    origin: allowedOrigins.includes("*") ? "*" : allowedOrigins.map(normalOrigin),
    methods: ["GET", "POST"],
    allowedHeaders: null,
    exposedHeaders: ["WWW-Authenticate", "Retry-After"],
    ...Object(own),
  };
}

const LOOPBACK = /^(localhost|::1|(::ffff:)?127(\.\d+){3})$/i;

/** An origin as a browser sends it: in lower case, without a default port or a slash. */
function normalOrigin(origin: string): string {
  const url = URL.parse(origin);
  return url ? `${url.protocol}//${url.host}` : origin;
}

/**
 * Gives a function that refuses what a foreign web page sends through its visitor's browser, also by DNS rebinding.
 * For that reason, an `Origin` that equals the `Host` is not enough.
 */
function createOriginCheck({ allowedHosts, allowedOrigins }: Settings, ip: unknown) {
  const local = localhostAllowedHostnames();
  const listed = allowedHosts ?? (LOOPBACK.test(String(ip)) ? [...local, String(ip)] : undefined);
  const hosts = listed && new Set(listed.map((host) => host.toLowerCase()));
  const origins = allowedOrigins && new Set(allowedOrigins.map(normalOrigin));

  const servesHost = (host: string) => !hosts || hosts.has(host) || hosts.has(host.replace(/:\d+$/, ""));
  const servesOrigin = (origin: string) =>
    origins ? origins.has("*") || origins.has(normalOrigin(origin)) : local.includes(URL.parse(origin)?.hostname ?? "");

  return (req: IncomingMessage): PublicError | undefined => {
    const { origin } = req.headers;
    if (!servesHost(hostOf(req).toLowerCase())) {
      return new PublicError("This Host is not in the allowedHosts of the MCP endpoint.", 403, "HOST_NOT_ALLOWED");
    }
    if (origin === undefined || servesOrigin(origin)) return undefined;
    return new PublicError("This Origin is not in the allowedOrigins of the MCP endpoint.", 403, "ORIGIN_NOT_ALLOWED");
  };
}
