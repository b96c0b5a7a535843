import { request } from "node:http";
import { text } from "node:stream/consumers";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { Client as ClientV1 } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport as TransportV1 } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { onTestFinished } from "vitest";
import { GatewayMixin } from "../../mixins/gateway/index.ts";
import { McpServerMixin } from "../../mixins/mcp/index.ts";
import { startBroker } from "./brokers.ts";

/** The SDK's clients, by the name that `connect` takes. */
export const CLIENTS = ["v1", "v2 in 2025", "v2 in 2026"];

/** A gateway with an MCP endpoint at `url`. `api` is merged into its service, and `broker` into its broker's options. */
export async function startMcp(services = [], { mcp, gateway, api, broker: options } = {}) {
  const mixins = [GatewayMixin(gateway), McpServerMixin(mcp)];
  const settings = { port: 0, ip: "127.0.0.1", ...api?.settings };
  const broker = await startBroker([{ name: "api", mixins, ...api, settings }, ...services], options);
  const { server } = broker.getLocalService("api");
  const origin = `http://127.0.0.1:${server.address().port}`;
  return { broker, server, origin, url: `${origin}/mcp` };
}

/** A gateway, and `services` on another node, whose broker takes `options`. */
export async function startMcpApart(services, options = {}) {
  const shared = cluster();
  const [app] = await Promise.all([startMcp([], { broker: shared }), startBroker(services, { ...shared, ...options })]);
  await app.broker.waitForServices(
    services.map(({ name }) => name),
    15_000,
    10,
  );
  return app;
}

/** A connected client, closed when the test ends. `changes` counts the notices that its list is out of date. */
export async function connect({ url }, { kind = "v2 in 2026", token, headers, fetch, listen = false } = {}) {
  const info = { name: "test", version: "1.0.0" };
  const requestInit = { headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers } };
  const versionNegotiation = kind === "v2 in 2026" ? { mode: "auto" } : undefined;
  const client = kind === "v1" ? new ClientV1(info) : new Client(info, { versionNegotiation });
  const Transport = kind === "v1" ? TransportV1 : StreamableHTTPClientTransport;
  const connection = {
    client,
    changes: 0,
    tools: async () => (await client.listTools()).tools,
    names: async () => (await connection.tools()).map(({ name }) => name),
    call: (name, args, options) =>
      kind === "v1"
        ? client.callTool({ name, arguments: args }, undefined, options)
        : client.callTool({ name, arguments: args }, options),
    /** The JSON in the text of a call's result, under `error` if the call was refused. */
    async json(name, args) {
      const { content, isError } = await connection.call(name, args);
      return isError ? { error: JSON.parse(content[0].text) } : JSON.parse(content[0].text);
    },
  };
  client.fallbackNotificationHandler = async ({ method }) => {
    if (method === "notifications/tools/list_changed") connection.changes++;
  };
  onTestFinished(() => client.close());
  await client.connect(new Transport(new URL(url), { requestInit, fetch }));
  if (listen && versionNegotiation) await client.listen({ toolsListChanged: true });
  return connection;
}

export const toolCall = (name, args, id = 1) => ({
  jsonrpc: "2.0",
  id,
  method: "tools/call",
  params: { name, arguments: args },
});

/** Sends one request as it is given, `Host` too. An event stream's `body` is the list of its messages. */
export async function send({ url }, body, headers = {}, method = "POST") {
  const all = { "content-type": "application/json", accept: "application/json, text/event-stream", ...headers };
  const res = await new Promise((resolve, reject) => {
    const sent = request(url, { method, headers: all }, resolve).on("error", reject);
    sent.end(typeof body === "object" && !Buffer.isBuffer(body) ? JSON.stringify(body) : body);
  });
  const content = await text(res);
  const events = [...content.matchAll(/^data: (.*)$/gm)].map(([, json]) => JSON.parse(json));
  const isStream = res.headers["content-type"] === "text/event-stream";
  return { status: res.statusCode, headers: res.headers, body: isStream ? events : content && JSON.parse(content) };
}

/** A service whose actions return their params. Each key of `actions` is the rest of a definition. */
export function echoes(name, actions) {
  const definitions = Object.entries(actions).map(([key, action]) => [
    key,
    { handler: (ctx) => ctx.params, ...action },
  ]);
  return { name, actions: Object.fromEntries(definitions) };
}

/** Broker options for the nodes of one in-process cluster. */
export const cluster = () => ({ transporter: "Fake", namespace: crypto.randomUUID() });
