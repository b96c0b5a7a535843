import { once } from "node:events";
import { createServer } from "node:http";
import { toNodeHandler } from "@modelcontextprotocol/node";
import { createMcpHandler, McpServer } from "@modelcontextprotocol/server";
import { ServiceBroker } from "moleculer";
import { GatewayMixin, McpServerMixin, ValidationMiddleware } from "../../index.ts";
import { steer } from "../support/processes.ts";
import { user } from "../support/schemas.ts";
import { listen, pick, saveUser, userServices } from "../support/services.ts";

const [name, count] = [process.argv[2], Number(process.argv[3])];

const SERVERS = {
  async membrane() {
    const broker = new ServiceBroker({ logger: false, middlewares: [ValidationMiddleware()] });
    return (await listen(broker, userServices(count), [GatewayMixin(), McpServerMixin()])).server;
  },

  /** As the SDK's own guide does it: a server for each request, with `registerTool`. */
  async "the SDK's handler"() {
    const save = (input) => ({ content: [{ type: "text", text: JSON.stringify(saveUser(input)) }] });
    const handler = createMcpHandler(() => {
      const mcp = new McpServer({ name: "bench", version: "1.0.0" });
      for (let index = 0; index < count; index++)
        mcp.registerTool(pick(index, count).join("_"), { inputSchema: user.zod }, save);
      return mcp;
    });
    const server = createServer(toNodeHandler(handler));
    await once(server.listen(0, "127.0.0.1"), "listening");
    return server;
  },
};

steer({ port: (await SERVERS[name]()).address().port });
