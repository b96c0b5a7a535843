import { describe, expect, it } from "vitest";
import { PreflightMixin } from "../../mixins/preflight/index.ts";
import { startBroker } from "../support/brokers.ts";
import { withHeaders } from "../support/versions.ts";
import { complaints, service } from "./support.ts";

const guarded = (action) => service({ preflight: () => true, ...action }, { mixins: [PreflightMixin()] });
const fromGateway = (action, answer) => withHeaders({ $gateway: { action, level: 1, ruling: answer } });

async function preflightAnswerFor(broker, params) {
  const options = fromGateway("s.run-preflight");
  await broker.call("s.run-preflight", params, options);
  return options.meta.$preflight;
}

describe("an action with a preflight", () => {
  it("refuses a gateway that skipped it, despite a warm cache and a fallback", async () => {
    const broker = await startBroker([guarded({ cache: true, fallback: () => "spare" })], { cacher: "Memory" });
    const answer = await preflightAnswerFor(broker, { n: 1 });
    expect(await broker.call("s.run", { n: 1 }, fromGateway("s.run", answer))).toEqual({ n: 1 });
    await expect(broker.call("s.run", { n: 1 }, fromGateway("s.run"))).rejects.toMatchObject({ code: 503 });
  });
});

describe("a preflight action", () => {
  it("sends no params back, and refuses in its action's name", async () => {
    const broker = await startBroker([guarded({ params: { n: "number|default:5" } })]);
    expect(await preflightAnswerFor(broker, { text: "long" })).toEqual({ allowed: true, by: expect.any(String) });
    await expect(broker.call("s.run-preflight", { n: "x" })).rejects.toMatchObject({ data: [{ action: "s.run" }] });
  });

  it("adds no warning of its own", async () => {
    const params = { "~standard": { version: 1, vendor: "own", validate: (value) => ({ value }) } };
    expect(complaints(await startBroker([guarded({ params })]))).toEqual([expect.stringMatching(/^s\.run: params/)]);
  });
});

it("tells an authorizer's listener of an invalid request, and validates nothing else for it", async () => {
  const seen = [];
  const handler = (ctx) => void seen.push(ctx.locals.invalid?.code ?? ctx.params);
  const events = { ask: { $authorizer: true, params: { id: "number|convert" }, handler } };
  const other = { name: "other", events: { ask: handler } };
  const broker = await startBroker([{ name: "s", events }, other], { uidGenerator: () => "one" });
  const question = () => withHeaders({ $authorize: { id: "one" } });
  await broker.emit("ask", { id: "1" }, { ...question(), groups: "s" });
  await broker.emit("ask", { id: "x" }, { groups: "s" });
  await broker.emit("ask", { id: "y" }, question());
  expect(seen).toEqual([{ id: 1 }, { id: "x" }, 422, { id: "y" }]);
  expect(complaints(broker)).toHaveLength(1);
});
