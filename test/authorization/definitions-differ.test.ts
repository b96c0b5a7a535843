import { randomUUID } from "node:crypto";
import { Errors } from "moleculer";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { PreflightMixin } from "../../mixins/preflight/index.ts";
import { startBroker } from "../support/brokers.ts";
import { startGateway } from "../support/gateway.ts";
import { installed, startNats } from "../support/servers.ts";

const docs = (action, others) => ({
  name: "docs",
  mixins: action.preflight ? [PreflightMixin()] : [],
  actions: { read: { rest: "GET /", ...action }, ...others },
});
const STOCK = { middlewares: [] };

describe.skipIf(!installed("nats-server"))("a gateway and other nodes", () => {
  let nats;
  beforeAll(async () => {
    nats = await startNats();
  });
  afterAll(() => nats.close());

  /** A gateway, and a node for each `[service, brokerOptions]`. */
  async function cluster(options, ...nodes) {
    const shared = { transporter: nats.url, namespace: randomUUID() };
    const [app, ...brokers] = await Promise.all([
      startGateway([], { broker: { ...shared, ...options } }),
      ...nodes.map(([service, own]) => startBroker([service], { ...shared, ...own })),
    ]);
    await expect.poll(() => app.broker.registry.getActionEndpoints("docs.read")?.count()).toBe(nodes.length);
    async function statuses(count) {
      const seen = [];
      while (seen.length < count) seen.push((await app.get("/api/docs")).status);
      return seen;
    }
    return { app, brokers, statuses };
  }

  it.each([[{}], [{ disableBalancer: true }]])(
    "never runs the guarded one of two definitions unasked, with %j",
    async (options) => {
      let runs = 0;
      const guarded = docs({ preflight: () => false, handler: () => ++runs });
      const { statuses } = await cluster(options, [docs({ handler: () => "old" }), options], [guarded, options]);
      expect(new Set(await statuses(6))).toEqual(new Set([200, 403]));
      expect(runs).toBe(0);
    },
  );

  it.each([
    [{ preflight: () => false }, 403],
    [{ access: "authenticated" }, 401],
  ])("does not let a retry past %o", async (rule, status) => {
    let runs = 0;
    const failing = docs({ handler: () => Promise.reject(new Errors.MoleculerRetryableError("busy")) });
    const retryPolicy = { enabled: true, retries: 3, delay: 1 };
    const { statuses } = await cluster({ retryPolicy }, [failing], [docs({ ...rule, handler: () => ++runs })]);
    expect(await statuses(4)).toEqual([status, status, status, status]);
    expect(runs).toBe(0);
  });

  it.each([[{}], [STOCK]])(
    "lets no retry on the gateway's own node past the rule of a node with %j, under the transporter's balancer",
    async (other) => {
      let runs = 0;
      const retryPolicy = { enabled: true, retries: 1, delay: 1 };
      const options = { transporter: nats.url, namespace: randomUUID(), disableBalancer: true, retryPolicy };
      const failing = docs({ handler: () => Promise.reject(new Errors.MoleculerRetryableError("busy")) });
      const [app] = await Promise.all([
        startGateway(failing, { broker: options }),
        startBroker([docs({ access: "authenticated", handler: () => ++runs })], { ...options, ...other }),
      ]);
      await expect.poll(() => app.broker.registry.getActionEndpoints("docs.read").count()).toBe(2);
      await Promise.all(Array.from({ length: 10 }, () => app.get("/api/docs")));
      expect(runs).toBe(0);
    },
  );

  it("does not run a definition that was loaded while the preflight of the last one ran", async () => {
    let runs = 0;
    const [asked, answer] = [Promise.withResolvers(), Promise.withResolvers()];
    const old = docs({ preflight: () => (asked.resolve(), answer.promise), handler: () => "old" });
    const { brokers, statuses } = await cluster({}, [old]);
    const request = statuses(1);
    await asked.promise;
    await brokers[0].destroyService("docs");
    brokers[0].createService(docs({ preflight: () => false, handler: () => ++runs }));
    await brokers[0].waitForServices("docs", 5000, 10);
    answer.resolve(true);
    expect([await request, runs]).toEqual([[503], 0]);
  });

  it("lets an allowed retry through", async () => {
    const failing = docs({ handler: () => Promise.reject(new Errors.MoleculerRetryableError("busy")) });
    const retryPolicy = { enabled: true, retries: 3, delay: 1 };
    const { statuses } = await cluster({ retryPolicy }, [failing], [docs({ preflight: () => true, handler: () => 1 })]);
    expect(await statuses(4)).toEqual([200, 200, 200, 200]);
  });

  it("is refused by a node that gained a preflight before the gateway heard of it", async () => {
    let deaf = false;
    let runs = 0;
    const filter = {
      transitMessageHandler: (next) => (type, packet) =>
        deaf && type === "INFO" ? Promise.resolve() : next(type, packet),
    };
    const { brokers, statuses } = await cluster({ middlewares: [filter] }, [docs({ handler: () => "old" })]);
    deaf = true;
    await brokers[0].destroyService("docs");
    brokers[0].createService(docs({ preflight: () => false, handler: () => ++runs }));
    await brokers[0].waitForServices("docs", 5000, 10);
    expect([await statuses(1), runs]).toEqual([[403], 0]);
  });

  it.each([
    ["access", docs({ access: "authenticated", handler: () => 1 }), 401],
    ["a preflight", docs({ preflight: () => false, handler: () => 1 }), 403],
    ["a preflight that allows", docs({ preflight: () => true, handler: () => 1 }), 200],
    [
      "a preflight action written by hand",
      docs({ handler: () => 1 }, { "read-preflight": () => [[true, false]] }),
      403,
    ],
    ["an access rule that is none", docs({ access: "private", handler: () => 1 }), 503],
  ])("honours %s on a node without the middleware", async (_case, service, status) => {
    expect(await (await cluster({}, [service, STOCK])).statuses(1)).toEqual([status]);
  });

  it("refuses and logs an action whose contract is of a later format", async () => {
    const { app, statuses } = await cluster({}, [docs({ $contract: { format: 2 }, handler: () => 1 }), STOCK]);
    expect(await statuses(1)).toEqual([503]);
    expect(app.broker.logs).toContainEqual({
      level: "error",
      text: expect.stringMatching(/docs\.read .* upgrade the gateway/),
    });
  });
});
