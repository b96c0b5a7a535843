import { expect, it, onTestFinished, vi } from "vitest";
import mailer from "../../services/mailer.service.ts";
import { startBroker } from "../support/brokers.ts";

it("empties the outbox of what is over a week old", async () => {
  const broker = await startBroker([mailer]);
  const receive = (listId, text) => mailer.channels.notifications.handler({ params: { id: text, listId, text } });
  await receive(1, "Old");
  vi.setSystemTime(Date.now() + 8 * 24 * 60 * 60 * 1000);
  onTestFinished(() => void vi.useRealTimers());
  await receive(2, "New");

  await broker.getLocalService("mailer").getCron("empty-outbox").fireOnTick();
  await expect.poll(() => broker.call("mailer.latest")).toEqual({ 2: "New" });
});
