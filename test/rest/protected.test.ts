import { randomUUID } from "node:crypto";
import { expect, it } from "vitest";
import { startBroker } from "../support/brokers.ts";
import { startGateway } from "../support/gateway.ts";

const docs = (definition) => ({ name: "docs", actions: { read: { rest: "GET /", access: "public", ...definition } } });

it("serves an action that the gateway's own node protects and another node publishes", async () => {
  const broker = { transporter: "Fake", namespace: randomUUID(), registry: { preferLocal: false } };
  const app = await startGateway(docs({ protected: true, handler: () => "hidden" }), { broker });
  expect((await app.get("/api/docs")).status).toBe(404);

  await startBroker([docs({ handler: () => "published" })], broker);
  await expect.poll(async () => (await app.get("/api/docs")).body, { timeout: 10_000 }).toBe("published");
});
