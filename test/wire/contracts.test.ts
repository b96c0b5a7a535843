import { describe, expect, it } from "vitest";
import { GatewayMixin } from "../../index.ts";
import { startBroker } from "../support/brokers.ts";
import { firstRelease } from "../support/first-release.ts";
import { clientOf, token } from "../support/gateway.ts";
import { connect } from "../support/mcp.ts";
import { installed } from "../support/servers.ts";
import { only } from "../support/versions.ts";
import { startProcess, startProcesses, useNats, WAIT } from "./cluster.ts";
import { fieldOf, manyActions } from "./many-actions.ts";

describe.skipIf(!installed("nats-server"))("a node whose INFO is past max_payload", { timeout: 240_000 }, () => {
  const network = useNats();

  it.each([
    ["fastest-validator", { validator: "fastest" }],
    ["Zod, returns and preflights", { validator: "zod", returns: true, preflight: true }],
  ])("is served with its contracts: 3,000 actions with %s", async (_name, kind) => {
    const nodes = { worker: { many: { count: 3000, ...kind } }, front: { gateway: true, middleware: false } };
    const { front, driver, stateOf, expectAllToServe } = await startProcesses(network(), nodes);
    const flag = fieldOf(2998, 1);

    await expect
      .poll(() => front.get(`/api/s29/a2998/7?${flag}=true`), WAIT)
      .toEqual({ status: 200, body: { id: 7, [flag]: true } });
    expect((await front.get("/api/s29/a2998/seven")).status).toBe(422);
    expect((await front.get("/api/s29/a2998/13")).status).toBe(kind.preflight ? 403 : 200);
    expect((await front.get("/api/s29/a2999/7")).status).toBe(401);
    expect((await front.get("/api/s29/a2999/7", { token: token() })).status).toBe(403);
    expect((await front.get("/api/s29/a2999/7", { token: token({ scope: "odd" }) })).status).toBe(200);

    const { paths } = (await front.get("/openapi.json", { token: token() })).body;
    expect(paths["/api/s29/a2998/{id}"].get.parameters).toContainEqual(expect.objectContaining({ name: flag }));
    const tools = await (await connect({ url: `${front.url}/mcp` }, { token: await token() })).tools();
    const tool = tools.find(({ name }) => name === "s29_a2998");
    expect(Object.keys(tool.inputSchema.properties)).toContain(flag);
    expect(Boolean(tool.outputSchema)).toBe(Boolean(kind.returns));

    // The driver is a stock node.
    expect(await driver.call("s29.a2998", { id: 7 })).toEqual({ id: 7 });
    expect((await stateOf("worker")).errors).toEqual([]);
    await expectAllToServe();
  });

  describe("beside a gateway of release 0.1.0", only("0.15", "that release needs it"), () => {
    const startBeside = (many) =>
      startProcesses(network(), { worker: { many }, front: { entry: firstRelease(), gateway: true } });

    it("is served while the contracts fit without the declared schemas", async () => {
      const { front, driver } = await startBeside({ count: 1400 });
      const { config } = driver.registry.nodes.get("worker");
      expect(Object.keys(config)).toEqual(["$contracts"]);
      await expect.poll(() => front.get("/api/s13/a1398/7"), WAIT).toEqual({ status: 200, body: { id: 7 } });
      expect((await front.get("/api/s13/a1399/7")).status).toBe(401);
    });

    it("is refused once the contracts are compressed too", async () => {
      const { front, expectAllToServe } = await startBeside({ count: 2000, preflight: true });
      for (const path of ["/api/s19/a1998/13", "/api/s19/a1999/7"]) {
        await expect.poll(async () => (await front.get(path, { token: token() })).status, WAIT).toBe(503);
      }
      // The gateway knows the routes: another path is not found.
      expect((await front.get("/api/s19/a2000/7")).status).toBe(404);
      await expectAllToServe();
    });
  });

  it("is read by a gateway that is added to a running broker", async () => {
    const shared = network();
    const [broker] = await Promise.all([
      startBroker([], { ...shared, middlewares: [] }),
      startProcess("worker", { ...shared, many: { count: 3000 } }),
    ]);
    await broker.waitForServices("s14", WAIT.timeout, WAIT.interval);
    const settings = { ip: "127.0.0.1", port: 0 };
    const { server } = broker.createService({ name: "api", mixins: [GatewayMixin()], settings });
    await expect.poll(() => server.listening, WAIT).toBe(true);
    const client = clientOf(`http://127.0.0.1:${server.address().port}`);
    await expect.poll(() => client.get("/api/s14/a1498/7"), WAIT).toEqual({ status: 200, body: { id: 7 } });
  });

  it("is read again only where it has changed", async () => {
    const shared = network();
    const api = { name: "api", mixins: [GatewayMixin()], settings: { ip: "127.0.0.1", port: 0 } };
    const [front, worker] = await Promise.all([
      startBroker([api], shared),
      startBroker(manyActions({ count: 1400 }), shared),
    ]);
    await front.waitForServices(["s0", "s7", "s13"], WAIT.timeout, WAIT.interval);
    const client = clientOf(`http://127.0.0.1:${front.getLocalService("api").server.address().port}`);
    const paramsOf = (name) => front.registry.getActionEndpoints(name).endpoints[0].action.params;
    const before = paramsOf("s13.a1398");
    expect((await client.get("/api/s7/a700/7")).body).toEqual({ id: 7 });

    await worker.destroyService("s7");
    const a700 = { rest: "GET /a700/:id", params: { id: "string" }, access: "public", handler: (ctx) => ctx.params };
    worker.createService({ name: "s7", actions: { a700 } });
    await expect.poll(async () => (await client.get("/api/s7/a700/7")).body, WAIT).toEqual({ id: "7" });
    expect((await client.get("/api/s13/a1398/7")).body).toEqual({ id: 7 });
    expect((await client.get("/api/s13/a1399/7")).status).toBe(401);
    expect(paramsOf("s13.a1398")).toBe(before);
  });

  it("lives, and names the limit, when even the compressed INFO does not fit", async () => {
    const broker = await startBroker([{ name: "s", settings: { text: "x".repeat(1_200_000) } }], network());
    const errors = () => broker.logs.filter(({ level }) => level === "error").map(({ text }) => text);
    await expect.poll(errors, WAIT).toContainEqual(expect.stringMatching(/services is larger .*1048576.*max_payload/));
  });
});
