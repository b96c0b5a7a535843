import type { ServerResponse } from "node:http";
import { toNodeHandler } from "@modelcontextprotocol/node";
import { type AuthInfo, createMcpHandler, McpServer, type Tool } from "@modelcontextprotocol/server";
import type { CallerContext, GatewayHost, GatewayRequest } from "../../gateway/protocol.ts";
import type { CallTool } from "../tools/call-tool.ts";
import type { Toolbox } from "../tools/toolbox.ts";
import type { Host, ToolCall } from "../types.ts";

type Exchange = Omit<ToolCall, "ctx">;

/** The SDK's handler for both eras, with a server for each request and nothing kept between them. */
export function createSdkHandler({ service }: Host, toolbox: () => Toolbox, callTool: CallTool) {
  let advised = false;
  const onerror = (error: Error) => service.logger.debug("The MCP SDK reports:", error.message);

  /** A caller's list, on one page: some assistants never ask for a second. */
  function listTools(ctx: CallerContext): Tool[] {
    const { tools, offers } = toolbox();
    // The dispatch says this when such an action is called, which no assistant does with a tool that it cannot see.
    const closed = !advised && offers.find(({ onNode }) => onNode.access === "deny" && !onNode.fault);
    if (closed) {
      advised = true;
      service.logger.warn(
        `MCP clients do not see actions that do not say who may call them, such as ${closed.onNode.name}. ` +
          "Add access or a preflight to them, or set defaultAccess on GatewayMixin.",
      );
    }
    return tools.filter((tool) => tool.isFor(ctx)).map((tool) => tool.description);
  }

  function serverFor({ req, res }: Exchange): McpServer {
    const mcp = new McpServer(serverInfoOf(service));
    // Set on the inner server, since `registerTool` costs each request time for each tool, and strips arguments.
    mcp.server.registerCapabilities({ tools: { listChanged: true } });
    mcp.server.setRequestHandler("tools/list", () => ({ tools: listTools(req.$ctx) }));
    mcp.server.setRequestHandler("tools/call", ({ params }, { mcpReq }) =>
      callTool(params, req, res, (notification) => void mcpReq.notify(notification).catch(onerror)),
    );
    return mcp;
  }

  // `authInfo` is the one value that the SDK carries from a request to the factory.
  const handler = createMcpHandler(({ authInfo }) => serverFor(authInfo as unknown as Exchange), { onerror });

  return {
    serve(req: GatewayRequest, res: ServerResponse): Promise<void> {
      const authInfo = { req, res } satisfies Exchange as unknown as AuthInfo;
      const fetch: typeof handler.fetch = (request, options) => handler.fetch(request, { ...options, authInfo });
      return toNodeHandler({ fetch }, { onerror })(req, res, req.body ?? null);
    },
    toolsChanged: () => handler.notify.toolsChanged(),
    close: () => handler.close(),
  };
}

export type SdkHandler = ReturnType<typeof createSdkHandler>;

/** How the endpoint introduces itself: by the gateway service's name and version. */
export const serverInfoOf = ({ name, version }: GatewayHost) => ({ name, version: String(version ?? "1") });
