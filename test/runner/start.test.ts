import { fork } from "node:child_process";
import { once } from "node:events";
import { Middlewares } from "moleculer";
import { describe, expect, it, onTestFinished } from "vitest";
import { ValidationMiddleware } from "../../middlewares/validation/index.ts";
import { startManagedBroker } from "../../runner/index.ts";
import { installed } from "../support/servers.ts";
import { useClusters, version, versionOf } from "./cluster.ts";

describe.skipIf(!installed("nats-server"))("the first start", () => {
  const createCluster = useClusters();

  it("puts the settings over `broker`, and `override` over them", async () => {
    const cluster = await createCluster().startConfig();
    cluster.settings = { found: { requestTimeout: 700, metadata: { b: "fetched", c: "fetched" } } };
    const { broker } = await cluster.manage({
      broker: { metadata: { a: "base", b: "base" } },
      services: [(given) => ({ name: "todos", actions: { timeout: () => given.options.requestTimeout } })],
      settings: { action: "config.get", params: { app: "todos" }, parse: (result) => result.found },
      override: { metadata: { c: "override" } },
    });
    expect(broker.metadata).toEqual({ a: "base", b: "fetched", c: "override" });
    expect(cluster.fetches).toEqual([{ app: "todos" }]);
    await expect.poll(() => cluster.config.call("todos.timeout")).toBe(700);
  });

  it("never takes the connection, a prototype or the loss of a middleware from the action", async () => {
    const cluster = await createCluster({ middlewares: [ValidationMiddleware()] }).startConfig();
    cluster.settings = JSON.parse(`{
      "namespace": "other", "transporter": "Fake", "serializer": "JSONExt", "middlewares": [],
      "__proto__": { "serializer": "JSONExt" }, "constructor": { "prototype": { "polluted": true } },
      "metadata": { "__proto__": { "polluted": true } }
    }`);
    const { broker } = await cluster.manage();
    expect(broker.options).toMatchObject({ ...cluster.base, serializer: null, middlewares: { length: 2 } });
    expect([broker.metadata.polluted, {}.polluted]).toEqual([undefined, undefined]);
    expect(cluster.log()).toContain('The setting "namespace" from config.get is ignored.');
  });

  it("waits for an action that is not up yet", async () => {
    const cluster = createCluster();
    const starting = cluster.manage();
    await expect.poll(cluster.log).toContain("Waiting for the settings from config.get.");
    await cluster.startConfig();
    expect(versionOf(await starting)()).toBe(1);
  });

  it("gives up waiting after dependencyTimeout", async () => {
    await expect(createCluster().manage({ broker: { dependencyTimeout: 100 } })).rejects.toThrow(
      "startManagedBroker could not fetch the settings from config.get: Service 'config.get' is not found.",
    );
  });

  it.each([
    [new Error("No such app"), "could not fetch the settings from config.get: No such app"],
    ["text", "config.get must return an object of broker options."],
    [{ cacher: "Nonsense" }, "Invalid cacher type 'Nonsense'"],
  ])("fails on %o, and leaves no node behind", async (settings, message) => {
    const cluster = await createCluster().startConfig();
    cluster.settings = settings;
    await expect(cluster.manage()).rejects.toThrow(message);
    await expect.poll(() => cluster.config.registry.getNodeList({ onlyAvailable: true })).toHaveLength(1);
  });

  it("reaches a cluster whose packets a middleware changes", async () => {
    const cluster = await createCluster({
      middlewares: [Middlewares.Transmit.Compression({ threshold: 0 })],
    }).startConfig();
    const managed = await cluster.manage();
    await cluster.change(version(2));
    await expect.poll(versionOf(managed)).toBe(2);
  });

  it("stops its services on SIGTERM", async () => {
    const cluster = await createCluster().startConfig();
    const child = fork(new URL("node.ts", import.meta.url), [JSON.stringify(cluster.base)], { execArgv: [] });
    onTestFinished(() => void child.kill("SIGKILL"));
    await once(child, "message");
    const [stopped, exited] = [once(child, "message"), once(child, "exit")];
    child.kill("SIGTERM");
    expect([(await stopped)[0], (await exited)[0]]).toEqual(["stopped", 0]);
  });
});

it.each([
  [{ reload: { event: "changed", windw: 5 } }, 'startManagedBroker: unknown option "reload.windw".'],
  [{ services: [{ name: "todos" }] }, 'option "services[0]": must be a function.'],
  [{ broker: {} }, 'option "broker.transporter" must be a URL'],
])("refuses the options %j", async (options, message) => {
  const valid = { broker: { transporter: "Fake" }, settings: { action: "config.get" } };
  await expect(startManagedBroker({ ...valid, ...options })).rejects.toThrow(message);
});
