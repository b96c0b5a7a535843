import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { freePort, installed } from "../support/servers.ts";
import { useClusters, version, versionOf } from "./cluster.ts";

/** A service that notes each start and stop, and whose start on version 2 waits for `open()`. */
function gated() {
  const { promise, resolve } = Promise.withResolvers();
  const calls = [];
  const service = ({ metadata: { v } }) => ({
    name: "todos",
    async started() {
      calls.push(`start ${v}`);
      if (v === 2) await promise;
    },
    stopped: () => void calls.push(`stop ${v}`),
  });
  return { calls, services: [service], open: resolve };
}

describe.skipIf(!installed("nats-server"))("a reload", () => {
  const createCluster = useClusters();

  it("restarts every replica within the window, also after `emit`, and their actions are served again", async () => {
    const cluster = await createCluster().startConfig();
    const services = [({ metadata }) => ({ name: "todos", actions: { version: () => metadata.v } })];
    const replicas = await Promise.all([1, 2, 3].map(() => cluster.manage({ services, reload: { window: 600 } })));
    const first = replicas[0].broker;
    cluster.settings = version(2);
    await cluster.config.emit("config.changed");
    for (const replica of replicas) await expect.poll(versionOf(replica)).toBe(2);

    expect(first.started).toBe(false);
    await expect.poll(() => cluster.config.call("todos.version", {}, { nodeID: first.nodeID })).toBe(2);
    const delays = [...cluster.log().matchAll(/Restarting in (\d+) ms/g)].map(([, delay]) => Number(delay));
    expect(new Set(delays).size).toBeGreaterThan(1);
    expect(Math.max(...delays)).toBeLessThanOrEqual(600);
  });

  it("restarts for neither unchanged, overridden or refused settings, nor for another node's event", async () => {
    const cluster = await createCluster().startConfig();
    const { calls, services } = gated();
    const when = (ctx) => ctx.params.app !== "other";
    const parse = (result) => (result.broken ? Promise.reject(new Error("Not valid")) : result);
    const settings = { action: "config.get", parse };
    const managed = await cluster.manage({ services, settings, override: { maxCallLevel: 9 }, reload: { when } });
    for (const next of [version(1), { maxCallLevel: 5, ...version(1) }, { broken: true }]) {
      const fetches = cluster.fetches.length;
      await cluster.change(next);
      await expect.poll(() => cluster.fetches).toHaveLength(fetches + 1);
    }
    await expect.poll(cluster.log).toContain("The settings from config.get are refused.");
    await cluster.change(version(3), { app: "other" });
    await cluster.change(version(4));
    await expect.poll(versionOf(managed)).toBe(4);
    expect(calls).toEqual(["start 1", "stop 1", "start 4"]);
    expect(cluster.fetches).toHaveLength(5);
  });

  it("makes one fresh fetch of the events that came during a restart", async () => {
    const cluster = await createCluster().startConfig();
    const { calls, services, open } = gated();
    let heard = 0;
    const managed = await cluster.manage({ services, reload: { when: () => ++heard > 0 } });
    await cluster.change(version(2));
    await expect.poll(() => calls).toContain("start 2");
    for (const v of [3, 4, 5]) await cluster.change(version(v));
    await expect.poll(() => heard).toBe(4);
    open();
    await expect.poll(versionOf(managed)).toBe(5);
    expect(calls).toEqual(["start 1", "stop 1", "start 2", "stop 2", "start 5"]);
  });

  it("keeps running while the action fails, and fetches until it answers", async () => {
    const cluster = await createCluster().startConfig();
    const managed = await cluster.manage();
    await cluster.change(new Error("Database down"));
    await expect.poll(cluster.log).toContain("The settings could not be fetched. Trying again. Error: Database down");
    expect(versionOf(managed)()).toBe(1);
    cluster.settings = version(2);
    await expect.poll(versionOf(managed)).toBe(2);
  });

  it.each([
    ["a cacher", { cacher: "Nonsense" }],
    ["a logger", { logger: "Nonsense" }],
  ])("returns to the last good settings from %s that Moleculer would exit on", async (_, bad) => {
    const cluster = await createCluster().startConfig();
    const managed = await cluster.manage();
    const first = managed.broker;
    await cluster.change({ ...version(2), ...bad });
    await expect.poll(() => managed.broker !== first).toBe(true);
    expect(versionOf(managed)()).toBe(1);
    expect(cluster.log()).toMatch(/The new settings failed to start\..*Nonsense/);
  });

  it("frees what the other services took when one fails to start, and keeps trying the last good settings", async () => {
    const [cluster, port] = [await createCluster().startConfig(), await freePort()];
    let starts = 0;
    const failing = () => ({ name: "db", started: () => [2, 3].includes(++starts) && Promise.reject(new Error("No")) });
    const dependent = () => ({ name: "todos", dependencies: ["db"] });
    function listening() {
      const server = createServer();
      onTestFinished(() => void server.close());
      const started = () => sleep(100).then(() => once(server.listen(port, "127.0.0.1"), "listening"));
      return { name: "api", started, stopped: () => void server.close() };
    }
    const managed = await cluster.manage({
      services: [failing, dependent, listening],
      broker: { dependencyInterval: 20 },
    });
    await cluster.change(version(2));
    await expect.poll(cluster.log).toContain("The last good settings failed to start.");
    await expect.poll(versionOf(managed)).toBe(1);
    expect(starts).toBe(4);
  });

  it("is called off by stop() while it is pending", async () => {
    const cluster = await createCluster().startConfig();
    const { calls, services } = gated();
    const managed = await cluster.manage({ services, reload: { window: 86_400_000 } });
    await cluster.change(version(3));
    await expect.poll(cluster.log).toContain("The settings have changed.");
    await Promise.all([managed.stop(), managed.stop()]);
    expect(calls).toEqual(["start 1", "stop 1"]);
  });

  it("leaves nothing running after stop() in the middle of a restart", async () => {
    const cluster = await createCluster().startConfig();
    const { calls, services, open } = gated();
    const managed = await cluster.manage({ services });
    await cluster.change(version(2));
    await expect.poll(() => calls).toContain("start 2");
    const stopping = managed.stop();
    open();
    await stopping;
    expect(calls).toEqual(["start 1", "stop 1", "start 2", "stop 2"]);
    await expect.poll(() => cluster.config.registry.getNodeList({ onlyAvailable: true })).toHaveLength(1);
  });
});
