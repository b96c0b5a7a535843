import { Errors } from "moleculer";
import { describe, expect, it, vi } from "vitest";
import { z } from "zod";
import { ValidationMiddleware } from "../../middlewares/validation/index.ts";
import { startBroker } from "../support/brokers.ts";
import { complaints, counted, refused, service, startPair } from "./support.ts";

describe("a call", () => {
  it("is refused with the same error as by Moleculer's validator", async () => {
    const schema = service({ params: { n: "number|min:2", s: { type: "string", label: "Title" } } });
    const [ours, stock] = await Promise.all(
      [{}, { middlewares: [] }].map(async (options) => {
        const broker = await startBroker([schema], { nodeID: "one", ...options });
        return broker.call("s.run", { n: 1 }).catch((error) => error);
      }),
    );
    expect(ours).toBeInstanceOf(Errors.ValidationError);
    expect({ ...ours, message: ours.message }).toEqual({ ...stock, message: stock.message });
    expect(ours.data[0]).toMatchObject({ type: "numberMin", actual: 1, nodeID: "one", action: "s.run" });
  });

  it("gives the handler sanitized params, and leaves the caller's object as it was", async () => {
    const broker = await startBroker([service({ params: { n: "number|convert", $$strict: "remove" } })]);
    const sent = { n: "1", keep: 1 };
    expect(await broker.call("s.run", sent)).toEqual({ n: 1 });
    expect(sent).toEqual({ n: "1", keep: 1 });
  });

  it("gets defaults when its params are null", async () => {
    const broker = await startBroker([service({ params: { limit: "number|default:5" } })]);
    expect(await broker.call("s.run", null)).toEqual({ limit: 5 });
  });

  it("keeps a value that fits the second branch of a union", async () => {
    const branches = [
      { type: "object", props: { id: "number|convert", kind: { type: "equal", value: "a" } } },
      { type: "object", props: { id: "string" } },
    ];
    const broker = await startBroker([service({ params: { item: branches } })]);
    expect(await broker.call("s.run", { item: { id: "007" } })).toEqual({ item: { id: "007" } });
  });

  it("takes a Date to another node, and refuses other text", async () => {
    const handler = (ctx) => ctx.params.at.getTime();
    const { caller } = await startPair([service({ params: { at: "date" }, handler })]);
    expect(await caller.call("s.run", { at: new Date(5) })).toBe(5);
    expect(await refused(caller.call("s.run", { at: "soon" }))).toEqual(["at:date"]);
  });

  it("is validated through this.actions too", async () => {
    const broker = await startBroker([service({ params: { n: "number" }, visibility: "private" })]);
    expect(await refused(broker.getLocalService("s").actions.run({}))).toEqual(["n:required"]);
  });

  it("reports at most maxIssues issues", async () => {
    const schema = service({ params: { list: "string[]" } });
    const list = Array(400_000).fill(1);
    const broker = await startBroker([schema]);
    const brief = await startBroker([schema], { middlewares: [ValidationMiddleware({ maxIssues: 2 })] });
    expect(await refused(broker.call("s.run", { list }))).toHaveLength(100);
    expect(await refused(brief.call("s.run", { list }))).toEqual(["list[0]:string", "list[1]:string"]);
  });

  it("rejects with what a custom check throws", async () => {
    const custom = () => {
      throw new Error("broken check");
    };
    const broker = await startBroker([service({ params: { n: { type: "number", custom } } })]);
    await expect(broker.call("s.run", { n: 1 })).rejects.toThrow("broken check");
  });
});

describe("an async check", () => {
  it("sees the context of its own call", async () => {
    const custom = async (_value, _errors, _schema, _name, _parent, context) => {
      await new Promise((resolve) => setImmediate(resolve));
      return context.meta.meta.user;
    };
    const broker = await startBroker([service({ params: { $$async: true, by: { type: "string", custom } } })]);
    const calls = ["ann", "bob"].map((user) => broker.call("s.run", { by: "" }, { meta: { user } }));
    expect(await Promise.all(calls)).toEqual([{ by: "ann" }, { by: "bob" }]);
  });

  it("is held to the call's time-out", async () => {
    const params = z.object({}).refine(() => new Promise(() => {}));
    const broker = await startBroker([service({ params, timeout: 20 })]);
    await expect(broker.call("s.run")).rejects.toMatchObject({ code: 504, type: "REQUEST_TIMEOUT" });
  });
});

describe("a refusal", () => {
  it("is counted and given to onInvalid", async () => {
    const onInvalid = vi.fn<(...args: unknown[]) => void>();
    const middlewares = [ValidationMiddleware({ onInvalid })];
    const broker = await startBroker([service({ params: { n: "number" } })], { middlewares, metrics: true });
    const error = await broker.call("s.run", { n: "x" }).catch((thrown) => thrown);
    await broker.call("s.run", { n: 1 });
    expect(onInvalid.mock.calls.map(([given, ctx]) => [given, ctx.params])).toEqual([[error, { n: "x" }]]);
    expect(counted(broker)).toEqual([{ service: "s", kind: "action", name: "s.run", value: 1 }]);
  });

  it("stands when onInvalid fails", async () => {
    const middlewares = [ValidationMiddleware({ onInvalid: () => Promise.reject(new Error("no pager")) })];
    const broker = await startBroker([service({ params: { n: "number" } })], { middlewares });
    expect(await refused(broker.call("s.run"))).toEqual(["n:required"]);
    expect(complaints(broker)).toEqual([expect.stringContaining("onInvalid failed. Error: no pager")]);
  });
});

describe("the options", () => {
  it.each([
    [{ maxIssue: 1 }, 'unknown option "maxIssue"'],
    [{ maxIssues: 0 }, 'option "maxIssues"'],
    [{ onInvalid: true }, 'option "onInvalid": must be a function'],
    [{ validators: [{ name: "x" }] }, 'option "validators[0]": must be { name, accepts(schema), compile(schema) }'],
  ])("refuse %j", (options, message) => {
    expect(() => ValidationMiddleware(options)).toThrow(message);
  });
});
