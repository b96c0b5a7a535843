import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { Middleware as Channels } from "@moleculer/channels";
import Web from "moleculer-web";
import { describe, expect, it } from "vitest";
import { RequestLogMiddleware } from "../../middlewares/request-log/index.ts";
import { ValidationMiddleware } from "../../middlewares/validation/index.ts";
import { startBroker } from "../support/brokers.ts";

const UUID = "[0-9a-f-]{36}";
const start = (services, options = {}) =>
  startBroker(services, { middlewares: [RequestLogMiddleware(), ValidationMiddleware()], ...options });
const lines = (broker, word) => broker.logs.map(({ text }) => text).filter((text) => text.includes(word));

async function startPair(near, far) {
  const options = { namespace: randomUUID(), transporter: "Fake", transit: { serviceChangedDebounceTime: 0 } };
  const brokers = await Promise.all([start([near], options), start([far], options)]);
  await brokers[0].waitForServices(far.name, 5000, 10);
  return brokers;
}

function say(text) {
  return function () {
    this.logger.info(`said ${text}`);
  };
}

describe("the request ID in the log", () => {
  it("follows a request through hooks, awaits, a remote call and an event", async () => {
    async function handler(ctx) {
      await sleep(5);
      this.logger.info("said near");
      await ctx.call("far.work");
      this.logger.info("said back");
      await ctx.emit("done");
    }
    const hooks = { before: { "*": say("before") }, after: { "*": say("after") } };
    const [near, far] = await startPair(
      { name: "near", actions: { work: handler } },
      { name: "far", hooks, actions: { work: say("far") }, events: { done: say("event") } },
    );
    await near.call("near.work", {}, { requestID: "r-1" });
    expect(lines(near, "said")).toEqual(["[r-1] said near", "[r-1] said back"]);
    await expect
      .poll(() => lines(far, "said"))
      .toEqual(["[r-1] said before", "[r-1] said far", "[r-1] said after", "[r-1] said event"]);
  });

  it.each([false, true])("keeps concurrent requests apart (bulkhead: %s)", async (enabled) => {
    async function log(ctx) {
      await sleep(ctx.params.n % 3);
      this.logger.info(`said r-${ctx.params.n}`);
    }
    const bulkhead = { enabled, concurrency: 1 };
    const broker = await start([
      {
        name: "a",
        actions: { work: { bulkhead, hooks: { before: log }, handler: log } },
        events: { e: { bulkhead, handler: log } },
      },
    ]);
    const numbers = [1, 2, 3, 4, 5, 6];
    await Promise.all(numbers.map((n) => broker.call("a.work", { n }, { requestID: `r-${n}` })));
    await Promise.all(numbers.map((n) => broker.emit("e", { n }, { requestID: `r-${n}` })));
    expect(lines(broker, "said").sort()).toEqual(numbers.flatMap((n) => Array(3).fill(`[r-${n}] said r-${n}`)));
  });

  it.each([
    ["first", () => [RequestLogMiddleware(), ValidationMiddleware()]],
    ["last", () => [ValidationMiddleware(), RequestLogMiddleware()]],
  ])("is on the line about an invalid event, when listed %s", async (_, list) => {
    const events = { "todo.made": { params: { id: "number" }, handler() {} } };
    const broker = await start([{ name: "a", events }], { middlewares: list() });
    await broker.emit("todo.made", { id: "x" }, { requestID: "r-1" });
    expect(lines(broker, "todo.made")).toEqual([expect.stringMatching(/^\[r-1\] /)]);
  });

  it("is not on the lines of a service that a request created, nor of the broker's own events", async () => {
    const late = {
      name: "late",
      started() {
        setTimeout(say("timer").bind(this), 5);
      },
    };
    const make = (ctx) => void ctx.broker.createService(late);
    const broker = await start([{ name: "a", actions: { make }, events: { "$broker.started": say("up") } }]);
    await broker.call("a.make", {}, { requestID: "r-1" });
    await expect.poll(() => lines(broker, "said")).toEqual(["said up", "said timer"]);
  });

  it("is not on what a packet sets off, although it arrives in the scope of a request", async () => {
    const ping = (ctx) => ctx.broker.ping(far.nodeID);
    const [near, far] = await startPair({ name: "near", actions: { ping } }, { name: "far" });
    near.localBus.on("$node.pong", say("pong").bind(near.getLocalService("near")));
    await near.call("near.ping", {}, { requestID: "r-1" });
    expect(lines(near, "said")).toEqual(["said pong"]);
  });

  it.each(["r-1\nERROR forged", "%s%s", "x".repeat(129), "\u001b[31m", "", { id: 1 }])(
    "replaces the odd ID %j with one that all nodes share",
    async (requestID) => {
      async function work(ctx) {
        this.logger.info("said it");
        await ctx.call("far.work");
      }
      const [near, far] = await startPair(
        { name: "near", actions: { work } },
        { name: "far", actions: { work: say("it") } },
      );
      await near.call("near.work", {}, { requestID });
      expect(lines(near, "said")).toEqual([expect.stringMatching(`^\\[${UUID}\\] said it$`)]);
      expect(lines(far, "said")).toEqual(lines(near, "said"));
    },
  );

  it("keeps another node's odd ID out of Moleculer's own lines", async () => {
    const all = [];
    const options = { namespace: randomUUID(), transporter: "Fake" };
    const middlewares = [RequestLogMiddleware(), { newLogEntry: (_, args) => all.push(String(args[0])) }];
    const [plain] = await Promise.all([
      start([], { ...options, middlewares: [] }),
      start([{ name: "far", actions: { work: say("it") } }], { ...options, middlewares }),
    ]);
    await plain.waitForServices("far", 5000, 10);
    await plain.call("far.work", {}, { requestID: "a\nforged" });
    expect(all).toContainEqual(expect.stringMatching(`Request 'far.work' with requestID '${UUID}'`));
    expect(all.join()).not.toContain("forged");
  });

  it.each([true, false])("reaches a channel's handler (context: %s)", async (context) => {
    const middlewares = [Channels({ adapter: "Fake", context }), RequestLogMiddleware()];
    const send = (ctx) => ctx.broker.sendToChannel("mail", {}, { ctx });
    const broker = await start([{ name: "a", actions: { send }, channels: { mail: say("mail") } }], { middlewares });
    await broker.call("a.send", {}, { requestID: "r-1" });
    await broker.sendToChannel("mail", {}, { headers: { $requestID: "a\nforged" } });
    await expect
      .poll(() => lines(broker, "said"))
      .toEqual(["[r-1] said mail", expect.stringMatching(`^\\[${UUID}\\] said mail$`)]);
  });
});

describe("the lines of a stock moleculer-web gateway", () => {
  async function request(requestID) {
    const api = { mixins: [Web], settings: { ip: "127.0.0.1", port: 0, routes: [{ path: "/" }] } };
    const broker = await start([api, { name: "a", actions: { fail: () => Promise.reject(new Error("Broken")) } }]);
    const { port } = broker.getLocalService("api").server.address();
    broker.logs.length = 0;
    const headers = { "x-request-id": requestID, "content-type": "application/json", connection: "close" };
    const body = JSON.stringify({ $ctx: { requestID: "forged" } });
    const response = await fetch(`http://127.0.0.1:${port}/a/fail`, { method: "POST", headers, body });
    expect(lines(broker, "Request error!")).toHaveLength(1);
    const tags = new Set(broker.logs.map(({ text }) => text.split(" ")[0]));
    return { tags: [...tags], header: response.headers.get("x-request-id") };
  }

  it("all carry the ID, also the error that is logged after the action has ended", async () => {
    expect(await request("r-1")).toEqual({ tags: ["[r-1]"], header: "r-1" });
  });

  it("carry a new ID in place of an odd one, and the client is told which", async () => {
    const { tags, header } = await request("] ERROR [forged");
    expect(header).toMatch(new RegExp(`^${UUID}$`));
    expect(tags).toEqual([`[${header}]`]);
  });
});
