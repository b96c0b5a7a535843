import { describe, expect, it } from "vitest";
import { McpServerMixin } from "../../mixins/mcp/index.ts";
import { PreflightMixin } from "../../mixins/preflight/index.ts";
import { startBroker } from "../support/brokers.ts";
import { cluster, connect, echoes, startMcp, startMcpApart } from "../support/mcp.ts";

const namesOf = async (services, options) => (await connect(await startMcp(services, options))).names();

describe("which actions are tools", () => {
  it("offers published actions, but no internal ones, preflight actions or the gateway's own", async () => {
    const todos = echoes("todos", {
      list: {},
      update: { preflight: () => true },
      purge: { visibility: "public" },
      off: { mcp: false },
      disabled: { mcp: { enabled: false } },
    });
    const api = { actions: { health: () => "ok", version: { mcp: true, handler: () => 1 } } };
    const services = [
      { ...todos, mixins: [PreflightMixin()] },
      { ...echoes("users", { get: {} }), version: 2 },
    ];
    expect(await namesOf(services, { api })).toEqual(["api_version", "todos_list", "todos_update", "v2_users_get"]);
  });

  it("narrows by services and excludeActions, which mcp: true does not override", async () => {
    const services = [
      echoes("shop.cart", { add: {}, wipe: { mcp: true } }),
      echoes("todos", { list: {} }),
      echoes("admin", { reset: { mcp: true } }),
    ];
    const mcp = { services: ["shop.*", "todos"], excludeActions: ["**.wipe"] };
    expect(await namesOf(services, { mcp })).toEqual(["shop_cart_add", "todos_list"]);
    expect(await namesOf(services, { mcp: { services: "admin" } })).toEqual(["admin_reset"]);
  });

  it("refuses a call to an action that is no tool as it does one that does not exist", async () => {
    const mcp = await connect(await startMcp([echoes("todos", { off: { mcp: false } })]));
    await expect(mcp.call("todos_off")).rejects.toMatchObject({ code: -32602, message: "Unknown tool: todos_off" });
    await expect(mcp.call("constructor")).rejects.toMatchObject({ code: -32602 });
  });

  it("skips and logs an action whose mcp is malformed, and serves the rest", async () => {
    const odd = echoes("odd", {
      fine: { description: 7, rest: [null, 5, { method: {} }] },
      text: { mcp: "false" },
      typo: { mcp: { enable: false } },
      hint: { mcp: { annotations: { readOnlyHint: "yes" } } },
    });
    const app = await startMcpApart([odd], { middlewares: [] });

    expect(await (await connect(app, { kind: "v1" })).names()).toEqual(["odd_fine"]);
    const warnings = app.broker.logs.filter(({ text }) => text.includes("is not an MCP tool"));
    expect(warnings.map(({ text }) => text.split(" ")[0])).toEqual(["odd.hint", "odd.text", "odd.typo"]);
  });

  it("calls only the node that offers the tool, while two run side by side", async () => {
    const options = cluster();
    const serviceWith = (mcp, answer) => ({ name: "todos", actions: { list: { mcp, handler: () => [answer] } } });
    await startBroker([serviceWith(false, "hidden")], options);
    await startBroker([serviceWith(true, "plain")], options);
    await startBroker([serviceWith({ name: "find_todos" }, "renamed")], options);
    const app = await startMcp([], { broker: options });
    await expect.poll(() => app.broker.registry.getActionEndpoints("todos.list")?.count()).toBe(3);

    const mcp = await connect(app);
    for (let turn = 0; turn < 3; turn++) {
      expect([await mcp.json("todos_list"), await mcp.json("find_todos")]).toEqual([["plain"], ["renamed"]]);
    }
  });
});

describe("names", () => {
  it("prefixes all but the names that actions choose", async () => {
    const todos = echoes("todos", { add: { mcp: { name: "new_todo" } }, list: {} });
    expect(await namesOf([todos], { mcp: { toolNamePrefix: "acme_" } })).toEqual(["new_todo", "acme_todos_list"]);
  });

  it("respells what assistants would refuse", async () => {
    const services = [echoes("3d", { "café au lait": {}, x: { mcp: { name: "检索" } } })];
    expect(await namesOf(services)).toEqual(["_3d_cafe_au_lait", expect.stringMatching(/^___[\da-f]{8}$/)]);
  });

  it("gives clashing and long names distinct valid ones, the same on every replica", async () => {
    const service = (name, ...actions) => ({
      name,
      actions: Object.fromEntries(actions.map((action) => [action, () => [name, action]])),
    });
    const long = "x".repeat(69);
    const services = [service("a_b", "c"), service("a", "b_c"), service("one", `${long}1`, `${long}2`)];
    const mcp = await connect(await startMcp(services));
    const names = await mcp.names();

    for (const name of names) expect(name).toMatch(/^[a-z_][\w-]{0,63}$/i);
    expect(await namesOf(services.toReversed())).toEqual(names);
    expect(await Promise.all(names.map((name) => mcp.json(name)))).toEqual([
      ["a", "b_c"],
      ["a_b", "c"],
      ["one", `${long}1`],
      ["one", `${long}2`],
    ]);

    const unawareOfTheClash = await connect(await startMcp([services[1]]));
    expect(await unawareOfTheClash.json(names[0])).toEqual(["a", "b_c"]);
  });

  it("lets a chosen name win over a derived one, and a broker tool over both", async () => {
    const services = [
      echoes("todos", { list: {}, search: { mcp: { name: "todos_list", description: "Chosen" } } }),
      echoes("moleculer", { call_action: {} }),
    ];
    const tools = await (await connect(await startMcp(services, { mcp: { exposeGenericTools: true } }))).tools();
    expect(tools.map(({ name, description }) => [name.replace(/[\da-f]{8}$/, "#"), description])).toEqual([
      ["moleculer_call_action", "Calls an action by its name."],
      ["moleculer_call_action_#", "Calls the action moleculer.call_action."],
      ["todos_list_#", "Calls the action todos.list."],
      ["todos_list", "Chosen"],
    ]);
  });
});

describe("descriptions and hints", () => {
  it("takes the description from mcp, then from the action, then a default", async () => {
    const todos = echoes("todos", {
      a: { description: "For people", mcp: { description: "For models", title: "Add" } },
      b: { description: "For people" },
      c: {},
    });
    expect(await (await connect(await startMcp([todos]))).tools()).toMatchObject([
      { description: "For models", title: "Add" },
      { description: "For people" },
      { description: "Calls the action todos.c." },
    ]);
  });

  it.each([
    [{ rest: "GET /" }, { readOnlyHint: true, destructiveHint: false, idempotentHint: true }],
    [{ rest: { method: "put", path: "/:id" } }, { readOnlyHint: false, idempotentHint: true }],
    [{ rest: "DELETE /:id" }, { readOnlyHint: false, destructiveHint: true, idempotentHint: true }],
    [{ rest: "PATCH /:id" }, { readOnlyHint: false }],
    [{ rest: "POST /" }, {}],
    [{ rest: "/any" }, {}],
    [{ rest: ["GET /a", "POST /a"] }, {}],
    [{}, {}],
    [{ rest: "POST /search", mcp: { annotations: { readOnlyHint: true } } }, { readOnlyHint: true }],
    [{ rest: "GET /next", mcp: { annotations: { readOnlyHint: false } } }, { readOnlyHint: false }],
  ])("hints at only what is known of %j", async (action, hints) => {
    const [tool] = await (await connect(await startMcp([echoes("todos", { act: action })]))).tools();
    expect(tool.annotations).toEqual(hints);
  });
});

describe("options", () => {
  it.each([
    [{ exposeBrokerTool: true }, 'unknown option "exposeBrokerTool"'],
    [{ toolNamePrefix: "acme." }, 'option "toolNamePrefix": must be at most 32 letters'],
    [{ allowedOrigins: ["app.example.com"] }, 'must be like "https://app.example.com"'],
    [{ allowedHosts: ["https://api.example.com"] }, "must be a host name"],
    [{ routeOptions: { whitelist: ["todos.*"] } }, "Choose them with services and excludeActions"],
    [{ tools: [{ name: "add" }] }, "Write each tool as an action"],
  ])("refuses %j", (options, message) => {
    expect(() => McpServerMixin(options)).toThrow(message);
  });

  it("takes a configuration written for the official mixin", async () => {
    const slow = { name: "jobs", actions: { slow: () => new Promise(() => {}), long: () => "abcdefgh" } };
    const app = await startMcp([slow], {
      mcp: {
        routeOptions: { path: "/ai", bodyParsers: { json: false } },
        stateless: true,
        maxSessions: 5,
        callOptions: { timeout: 20 },
        maxResultLength: 3,
      },
    });
    const mcp = await connect({ url: `${app.origin}/ai` });
    expect(await mcp.json("jobs_slow")).toMatchObject({ error: { code: 504, type: "REQUEST_TIMEOUT" } });
    expect((await mcp.call("jobs_long")).content[0].text).toBe("abc\n[Cut after 3 of 8 characters. Ask for less.]");
  });

  it("says so when the service is no gateway", async () => {
    await expect(startBroker([{ name: "api", mixins: [McpServerMixin()] }])).rejects.toThrow(
      "api: McpServerMixin needs GatewayMixin() in the same service's mixins.",
    );
  });
});
