import { format } from "node:util";
import { Loggers } from "moleculer";
import { describe, expect, it, vi } from "vitest";
import { ValidationMiddleware } from "../../middlewares/validation/index.ts";
import { startBroker } from "../support/brokers.ts";
import { counted, startPair } from "./support.ts";

const listener = (name, params, seen) => ({
  name,
  events: { "user.*": { params, handler: (ctx) => void seen.push(ctx.params) } },
});

/** Keeps the warnings and errors of a broker, those of Moleculer's own logger included. */
class Complaints extends Loggers.Base {
  lines = [];

  getLogHandler() {
    return (level, args) => {
      if (level === "warn" || level === "error") this.lines.push(format(...args));
    };
  }
}

describe("an event", () => {
  it.each(["emit", "broadcast"])("reaches each listener as sent by %s", async (send) => {
    const seen = [];
    const strict = listener("first", { id: "number|convert", $$strict: "remove" }, seen);
    const broker = await startBroker([strict, listener("second", { id: "string" }, seen)]);
    await broker[send]("user.created", { id: "1", name: "Ann" });
    expect(seen).toEqual([{ id: 1 }, { id: "1", name: "Ann" }]);
  });

  it.each([
    ["owner", "emit"],
    ["owner", "broadcast"],
    ["caller", "emit"],
  ])("that is invalid, from the %s's %s, is skipped, logged once, counted and reported", async (node, send) => {
    const seen = [];
    const onInvalid = vi.fn<(...args: unknown[]) => void>();
    const errorHandler = vi.fn<(error: Error) => Promise<never>>((error) => Promise.reject(error));
    const logger = new Complaints();
    const owner = { logger, middlewares: [ValidationMiddleware({ onInvalid })], metrics: true, errorHandler };
    const nodes = await startPair([listener("s", { password: "string|alphanum" }, seen)], { owner });
    await nodes[node][send]("user.created", { password: "s3cr3t!" });
    await nodes[node][send]("user.created", { password: "fine" });

    await expect.poll(() => seen).toEqual([{ password: "fine" }]);
    expect(logger.lines).toEqual([expect.stringMatching(/"user.created" is not valid: .*stringAlphanum/)]);
    expect(logger.lines.join()).not.toContain("s3cr3t");
    expect(counted(nodes.owner)).toEqual([{ service: "s", kind: "event", name: "user.*", value: 1 }]);
    expect(onInvalid.mock.calls).toMatchObject([[{ data: [{ event: "user.*" }] }, { eventName: "user.created" }]]);
    expect(errorHandler).toHaveBeenCalledOnce();
  });

  it("still has its handler's error logged", async () => {
    const events = { ping: { params: {}, handler: () => Promise.reject(new Error("down")) } };
    const logger = new Complaints();
    const broker = await startBroker([{ name: "s", events }], { logger });
    await broker.emit("ping");
    expect(logger.lines).toEqual([expect.stringContaining("Error: down")]);
  });

  it("may use an alias that its service adds when it is created", async () => {
    const seen = [];
    function created() {
      this.broker.validator.validator.alias("id", { type: "number", convert: true });
    }
    const broker = await startBroker([{ ...listener("s", { id: "id" }, seen), created }]);
    await broker.emit("user.created", { id: "1" });
    expect(seen).toEqual([{ id: 1 }]);
  });
});
