import { Errors, Strategies } from "moleculer";
import { describe, expect, it, vi } from "vitest";
import { z } from "zod";
import { startBroker } from "../support/brokers.ts";
import { service, startPair } from "./support.ts";

const retryPolicy = { enabled: true, retries: 2, delay: 1 };
const params = { n: { type: "number", custom: (n) => n * 100 } };

/** A handler that notes its params, spoils them, and fails twice. */
function flaky(seen) {
  return (ctx) => {
    seen.push(structuredClone(ctx.params));
    ctx.params.n += 1;
    if (seen.length < 3) throw new Errors.MoleculerRetryableError("busy");
    return { n: 1 };
  };
}

describe("a retry", () => {
  it.each(["owner", "caller"])("from the %s's node gets the same params, afresh", async (node) => {
    const seen = [];
    const options = { owner: { retryPolicy }, caller: { retryPolicy } };
    const nodes = await startPair([service({ params, handler: flaky(seen) })], options);
    const sent = { n: 2 };
    await nodes[node].call("s.run", sent);
    expect(seen).toEqual([{ n: 200 }, { n: 200 }, { n: 200 }]);
    expect(sent).toEqual({ n: 2 });
  });

  it("of a private action with its own policy is not validated again", async () => {
    const seen = [];
    const custom = vi.fn<(n: number) => number>((n) => n);
    const definition = { params: { n: { type: "number", custom } }, retryPolicy, visibility: "private" };
    const broker = await startBroker([service({ ...definition, handler: flaky(seen) })]);
    await broker.getLocalService("s").actions.run({ n: 2 });
    expect(seen).toEqual([{ n: 2 }, { n: 2 }, { n: 2 }]);
    expect(custom).toHaveBeenCalledOnce();
  });

  it("is not what a handler starts with a copy of its context", async () => {
    function handler(ctx) {
      if (ctx.params.n > 100) return ctx.params.n;
      return ctx.broker.call("s.run", {}, { ctx: Object.assign(ctx.copy(), { params: { n: 5 } }) });
    }
    const broker = await startBroker([service({ params, handler })], { retryPolicy });
    expect(await broker.call("s.run", { n: 1 })).toBe(500);
  });

  it("has its result checked once", async () => {
    const returns = z.object({ n: z.number().transform((n) => n * 10) });
    const broker = await startBroker([service({ returns, handler: flaky([]) })], { retryPolicy });
    expect(await broker.call("s.run", { n: 2 })).toEqual({ n: 10 });
  });

  it.each([[["caller", "owner", "caller"]], [["owner", "caller", "owner"]]])(
    "that moves between nodes as %j gets the same params and result",
    async (route) => {
      const seen = [];
      const visited = [];
      class Scripted extends Strategies.Base {
        select(endpoints) {
          return endpoints.find(({ id }) => id === route[seen.length]);
        }
      }
      const schema = service({
        params,
        returns: z.object({ n: z.number().transform((n) => n * 10) }),
        hooks: { before: (ctx) => void visited.push(ctx.broker.nodeID) },
        handler: flaky(seen),
      });
      const registry = { strategy: Scripted, preferLocal: false };
      const options = { owner: { nodeID: "owner" }, caller: { nodeID: "caller", retryPolicy, registry } };
      const { caller } = await startPair([schema], options);
      caller.createService(schema);
      await expect.poll(() => caller.registry.getActionEndpoints("s.run").count()).toBe(2);

      expect(await caller.call("s.run", { n: 2 })).toEqual({ n: 10 });
      expect(visited).toEqual(route);
      expect(seen).toEqual([{ n: 200 }, { n: 200 }, { n: 200 }]);
    },
  );

  it("policy lets a value that contains itself through", async () => {
    const handler = (ctx) => ctx.params.node.self === ctx.params.node;
    const broker = await startBroker([service({ params: { node: "object" }, handler })], { retryPolicy });
    const node = {};
    node.self = node;
    expect(await broker.call("s.run", { node })).toBe(true);
  });
});
