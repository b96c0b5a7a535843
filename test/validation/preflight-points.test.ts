import { describe, expect, it } from "vitest";
import { startBroker } from "../support/brokers.ts";
import { complaints, service } from "./support.ts";

const mixed = { $preflight: true };
const fromGateway = (call) => ({ headers: { $gateway: call } });

describe("an action with a preflight", () => {
  it("refuses a gateway that skipped it, despite a warm cache and a fallback", async () => {
    const schema = service({ preflight: () => true, cache: true, fallback: () => "spare" }, mixed);
    const broker = await startBroker([schema], { cacher: "Memory" });
    expect(await broker.call("s.run", { n: 1 }, fromGateway({ cleared: true }))).toEqual({ n: 1 });
    await expect(broker.call("s.run", { n: 1 }, fromGateway({}))).rejects.toMatchObject({ code: 503 });
  });

  it("runs with the params that its preflight saw", async () => {
    const schema = service({ preflight: () => true, params: { n: { type: "number", default: Math.random } } }, mixed);
    const broker = await startBroker([schema]);
    expect(await broker.call("s.run", {}, fromGateway({ cleared: true, params: { n: 7 } }))).toEqual({ n: 7 });
  });
});

describe("a sibling", () => {
  const withSibling = (params) => ({
    name: "s",
    ...mixed,
    actions: {
      run: { params, preflight: () => true, handler() {} },
      "run-preflight": { params, $preflightOf: "run", handler: (ctx) => ctx.locals.changedParams },
    },
  });

  it("notes the params only if validation changed them, and refuses in its action's name", async () => {
    const broker = await startBroker([withSibling({ n: "number|default:5" })]);
    expect(await broker.call("s.run-preflight", {})).toEqual({ n: 5 });
    expect(await broker.call("s.run-preflight", { n: 1 })).toBeUndefined();
    await expect(broker.call("s.run-preflight", { n: "x" })).rejects.toMatchObject({ data: [{ action: "s.run" }] });
  });

  it("adds no warning of its own", async () => {
    const params = { "~standard": { version: 1, vendor: "own", validate: (value) => ({ value }) } };
    expect(complaints(await startBroker([withSibling(params)]))).toEqual([expect.stringMatching(/^s\.run: params/)]);
  });
});

it("tells an authorizer's listener of an invalid request, and validates nothing else for it", async () => {
  const seen = [];
  const handler = (ctx) => void seen.push(ctx.locals.invalid?.code ?? ctx.params);
  const events = { ask: { $authorizer: true, params: { id: "number|convert" }, handler } };
  const other = { name: "other", events: { ask: handler } };
  const broker = await startBroker([{ name: "s", events }, other]);
  await broker.emit("ask", { id: "1" }, { headers: { $authorize: {} }, groups: "s" });
  await broker.emit("ask", { id: "x" }, { groups: "s" });
  await broker.emit("ask", { id: "y" }, { headers: { $authorize: {} } });
  expect(seen).toEqual([{ id: 1 }, { id: "x" }, 422, { id: "y" }]);
  expect(complaints(broker)).toHaveLength(1);
});
