import { Errors } from "moleculer";
import { expect, it } from "vitest";
import config from "../../moleculer.config.ts";
import { startBroker } from "../support/brokers.ts";

/** Calls an action that always throws 30 times under the example's policies, and gives how often it ran. */
async function runsOf(error) {
  let runs = 0;
  const read = { retryPolicy: { enabled: true, delay: 0 }, handler: () => Promise.reject((runs++, error)) };
  const broker = await startBroker([{ name: "things", actions: { read } }], {
    retryPolicy: config.retryPolicy,
    circuitBreaker: { ...config.circuitBreaker, halfOpenTime: 60_000 },
  });
  for (let call = 0; call < 30; call++) await broker.call("things.read").catch(() => {});
  return runs;
}

it("runs a refused call once, also if Moleculer takes the refusal for retryable", async () => {
  expect(await runsOf(new Errors.QueueIsFullError({ action: "things.read" }))).toBe(30);
});

it("does not hold an authorizer's absence against the node that asked", async () => {
  expect(await runsOf(new Errors.MoleculerRetryableError("Away", 503, "AUTHORIZATION_UNAVAILABLE"))).toBe(30);
});

it("stops calling an action that keeps failing", async () => {
  expect(await runsOf(new Errors.MoleculerServerError("Broken"))).toBe(20);
});
