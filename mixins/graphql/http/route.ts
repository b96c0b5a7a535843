import type { ServerResponse } from "node:http";
import type { GraphQLSchema } from "graphql";
import type { GraphQLParams } from "graphql-yoga";
import typeIs from "type-is";
import { requestError, unsupported } from "../../../core/errors/request-errors.ts";
import { parseJson } from "../../../core/json/parse-json.ts";
import { isPlainObject } from "../../../schema/plain-object.ts";
import type { Gateway, GatewayRequest } from "../../gateway/protocol.ts";
import { noSchema } from "../errors.ts";
import type { Settings } from "../options.ts";
import { startOperation } from "../resolve/operation.ts";
import type { Middleware } from "./page.ts";
import { formatError } from "./public-result.ts";
import { createServer } from "./server.ts";

/** Adds the endpoint to the gateway, behind its CORS settings, token check and the service's own guards. */
export function addGraphqlRoute(
  gateway: Gateway,
  settings: Settings,
  currentSchema: () => Promise<GraphQLSchema | null>,
  page: Middleware | undefined,
): void {
  const { path, limits } = settings;
  const answer = createServer(limits, gateway.limits.depth);

  async function serve(req: GatewayRequest, res: ServerResponse): Promise<void> {
    // First, so that a request that calls nothing counts too, and one over the limit costs no parsing.
    await gateway.throttle(req, res);
    const asked = readRequest(req, gateway.limits.depth);
    const schema = await currentSchema();
    if (!schema) throw noSchema();
    const response = await answer({ asked, schema, operation: startOperation(gateway, settings, req, res) });
    const body = await response.text();
    res.writeHead(response.status, Object.fromEntries(response.headers)).end(body);
  }

  function refuse(req: GatewayRequest, res: ServerResponse, cause: unknown): void {
    const error = gateway.publicError(cause, req.$ctx);
    res.writeHead(error.code, { "Content-Type": "application/json; charset=utf-8" });
    res.end(JSON.stringify({ errors: [formatError(error)] }));
  }

  gateway.addRoute({
    name: `graphql:${path}`,
    path,
    mappingPolicy: "restrict",
    // Before the guards: a browser that opens a page sends no token, and the page holds no data.
    ...(page && { use: [page] }),
    bodyParsers: { json: true },
    aliases: { "GET /": serve, "POST /": serve },
    onError: refuse,
  });
}

/** The query and variables of a request, which the gateway has read within its own limits. */
function readRequest(req: GatewayRequest & { query?: unknown }, maxDepth: number): GraphQLParams {
  const { query, operationName, variables } = req.method === "POST" ? readBody(req) : Object(req.query);
  const parsed =
    typeof variables === "string" ? parseJson(variables || "{}", maxDepth, "variables parameter") : variables;
  // graphql-yoga checks their types.
  return { query, operationName: operationName || undefined, variables: parsed };
}

function readBody({ headers, body }: GatewayRequest): Record<string, unknown> {
  const type = headers["content-type"]?.split(";")[0]?.trim();
  // Also when a middleware has parsed it: any page can make a browser post a form, but not JSON.
  if (!typeIs.is(type ?? "", ["json", "application/*+json"])) {
    throw unsupported("Content-Type", type, "Send application/json.");
  }
  if (isPlainObject(body)) return body;
  throw requestError("INVALID_BODY", 'The body must be one JSON object with a "query". Batches are not supported.');
}
