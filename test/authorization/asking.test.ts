import { setImmediate } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { isAuthorized } from "../../core/authorization/access.ts";
import { PreflightMixin } from "../../mixins/preflight/index.ts";
import { requestAuthorizations } from "../../mixins/preflight/request-authorizations.ts";
import { startBroker } from "../support/brokers.ts";
import { askingService, authorizer, decide, never } from "../support/preflight.ts";

const HOUR = 3_600_000;
const ask = (broker, ...requests) => broker.call("todos.ask", { requests });

describe("isAuthorized", () => {
  it.each([[true], [[true]], [[[true]]], [[[true, undefined], [true]]]])("accepts %j", (answers) => {
    expect(isAuthorized(answers)).toBe(true);
  });

  const sparse = Object.assign([], { 1: [true] });
  it.each(
    [
      undefined,
      false,
      "true",
      1,
      {},
      [],
      [[]],
      [[undefined]],
      [[true, false]],
      [[true, null]],
      [[true], []],
      sparse,
    ].map((value) => [value]),
  )("denies %j", (answers) => expect(isAuthorized(answers)).toBe(false));
});

describe("asking on one node", () => {
  it("gives one list of answers for each request, with the last answer and not the time-out", async () => {
    const mailer = { ...authorizer("mailer"), authorizers: { "mail.can-send": () => true } };
    const services = [
      askingService({ timeout: HOUR }),
      authorizer("members", true),
      authorizer("audit", undefined),
      mailer,
    ];
    const broker = await startBroker(services);
    expect(await ask(broker, { event: "todos.can-edit" }, { event: "mail.can-send" }, { event: "unheard" })).toEqual([
      [true, undefined],
      [true],
      [],
    ]);
  });

  it.each([
    ["forbids", 403, false],
    ["abstains", 200, undefined],
    ["answers null", 403, null],
    ["answers with text", 403, "yes"],
    ["throws", 503, () => Promise.reject(new Error("no database"))],
    ["never answers", 503, never],
  ])("when one service allows and another %s, gives %i", async (_case, status, answer) => {
    const services = [askingService({ timeout: 100 }), authorizer("members", true), authorizer("billing", answer)];
    expect(await decide(await startBroker(services))).toBe(status);
  });

  it("does not take the answer of an authorizer that blocks the thread past the time-out", async () => {
    const blocking = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60) === "timed-out";
    expect(await decide(await startBroker([askingService({ timeout: 20 }), authorizer("members", blocking)]))).toBe(
      503,
    );
  });

  it("denies when nobody answers, or all abstain", async () => {
    expect(await decide(await startBroker([askingService()]))).toBe(403);
    expect(await decide(await startBroker([askingService(), authorizer("audit", undefined)]))).toBe(403);
  });

  it("ends the wait at the first false, and does not let a request that was cut short look allowed", async () => {
    const mailer = { ...authorizer("mailer"), authorizers: { "mail.can-send": () => setImmediate(false) } };
    const services = [askingService({ timeout: HOUR }), authorizer("members", true), authorizer("slow", never), mailer];
    const broker = await startBroker(services);
    expect(await ask(broker, { event: "todos.can-edit" }, { event: "mail.can-send" })).toEqual([
      [true, false],
      [false],
    ]);
  });

  it.each(["todos.*", "todos.**", "*.can-edit", "**"])("hears a service that subscribes to %s", async (pattern) => {
    const billing = { ...authorizer("billing"), authorizers: { [pattern]: () => false } };
    expect(await decide(await startBroker([askingService(), authorizer("members", true), billing]))).toBe(403);
  });

  it("takes one answer from a service with two matching authorizers, and false outweighs true", async () => {
    const both = (exact, wildcard) => ({
      ...authorizer("members"),
      authorizers: { "todos.can-edit": () => exact, "todos.*": () => setImmediate(wildcard) },
    });
    const answers = async (service) => ask(await startBroker([askingService(), service]), { event: "todos.can-edit" });
    expect(await answers(both(true, undefined))).toEqual([[true]]);
    expect(await answers(both(true, false))).toEqual([[false]]);
  });

  it("hears each version of a service, and finds a required one by either name", async () => {
    const services = [authorizer("members", true, { version: 1 }), authorizer("members", undefined, { version: 2 })];
    const broker = await startBroker([askingService(), ...services]);
    expect(await ask(broker, { event: "todos.can-edit", require: ["members", "v2.members"] })).toEqual([
      [true, undefined],
    ]);
    await expect(ask(broker, { event: "todos.can-edit", require: ["v3.members"] })).rejects.toMatchObject({
      code: 503,
    });
  });

  it("takes one answer from services that share a group", async () => {
    const grouped = (name) => ({
      ...authorizer(name),
      authorizers: { "todos.can-edit": { group: "acl", handler: () => true } },
    });
    const broker = await startBroker([askingService(), grouped("acl-a"), grouped("acl-b")]);
    expect(await ask(broker, { event: "todos.can-edit", require: ["acl"] })).toEqual([[true]]);
  });

  it("keeps the authorizers of a service's mixins beside its own", async () => {
    const veto = { mixins: [{ authorizers: { "todos.*": () => false } }] };
    const members = authorizer("members", true, { mixins: [veto, PreflightMixin()] });
    expect(await decide(await startBroker([askingService(), members]))).toBe(403);
  });

  it("keeps a mixin's Zod schema whole, and hears an authorizer that a merged hook adds", async () => {
    const mixin = { authorizers: { "todos.*": { params: z.object({ id: z.number() }), handler: () => true } } };
    const members = authorizer("members", undefined, { mixins: [mixin, PreflightMixin()] });
    expect(await decide(await startBroker([askingService(), members]))).toBe(200);
    const merged = (schema) => void (schema.authorizers["**"] = () => false);
    expect(await decide(await startBroker([askingService(), { ...members, merged }]))).toBe(403);
  });

  it("gives an authorizer its service, the event, checked params and the caller's meta", async () => {
    let seen;
    function handler(ctx) {
      seen = { service: this.name, event: ctx.eventName, params: ctx.params, meta: ctx.meta };
      return true;
    }
    const members = {
      ...authorizer("members"),
      authorizers: { "todos.*": { params: { id: "string|convert" }, handler } },
    };
    await decide(await startBroker([askingService(), members]), { user: { id: "u1" }, tenant: "t1" });
    expect(seen).toEqual({
      service: "members",
      event: "todos.can-edit",
      params: { id: "7" },
      meta: { user: { id: "u1" }, tenant: "t1" },
    });
  });

  it("gives 503 at once when the params do not fit the authorizer", async () => {
    const members = {
      ...authorizer("members"),
      authorizers: { "todos.can-edit": { params: { id: "string" }, handler: () => true } },
    };
    expect(await decide(await startBroker([askingService({ timeout: HOUR }), members]))).toBe(503);
  });

  it("keeps what one authorizer or the preflight writes from the others", async () => {
    const meddler = authorizer("meddler", (ctx) => {
      ctx.meta.user.id = "admin";
      ctx.params.id = 8;
    });
    const members = authorizer("members", (ctx) => ctx.meta.user.id === "u1" && ctx.params.id === 7);
    const todos = askingService();
    todos.actions.update.preflight = (ctx) => {
      ctx.meta.user = { id: "admin" };
      return requestAuthorizations(ctx, [{ event: "todos.can-edit", params: ctx.params }]);
    };
    expect(await decide(await startBroker([todos, meddler, members]))).toBe(200);
  });

  it("tells an ordinary listener and does not wait for it", async () => {
    const heard = [];
    const audit = {
      name: "audit",
      events: { "todos.**": (ctx) => heard.push([ctx.eventName, ctx.params]) && never() },
    };
    const broker = await startBroker([askingService({ timeout: HOUR }), authorizer("members", true), audit]);
    expect(await decide(broker)).toBe(200);
    expect(heard).toEqual([["todos.can-edit", { id: 7 }]]);
  });

  it("does not run an authorizer for an ordinary emit", async () => {
    let runs = 0;
    const broker = await startBroker([authorizer("members", () => ++runs > 0)]);
    await broker.emit("todos.can-edit", {});
    expect(runs).toBe(0);
  });

  it.each([
    [{ event: "e", requires: ["members"] }],
    [{ event: "e", require: "members" }],
    [{ eventName: "e" }],
    [null],
  ])("refuses the malformed request %j", async (request) => {
    const broker = await startBroker([askingService()]);
    await expect(ask(broker, request)).rejects.toThrow(
      "takes a list of { event: string, params?, require?: string[] }",
    );
  });
});

describe("the record of a decision", () => {
  it("says so if a required service runs, but has no authorizer for the event", async () => {
    const members = authorizer("members", true, { authorizers: { "todos.canEdit": () => true } });
    const broker = await startBroker([askingService({ require: ["members"] }), members]);
    await decide(broker);
    expect(broker.logs).toContainEqual({
      level: "warn",
      text: 'Authorization of todos.update: unavailable. "todos.can-edit: members has no authorizer for it"',
    });
  });

  it("is counted, traced and logged with who said what", async () => {
    const spans = [];
    const tracing = { enabled: true, exporter: { type: "Event", options: { interval: 0 } } };
    const collector = { name: "collector", events: { "$tracing.spans": (ctx) => spans.push(...ctx.params) } };
    const authorizers = [authorizer("members", true), authorizer("audit", undefined), authorizer("billing", never)];
    const broker = await startBroker([askingService({ timeout: 50, require: ["mailer"] }), ...authorizers, collector], {
      metrics: { enabled: true, collectProcessMetrics: false },
      tracing,
    });
    await decide(broker);

    const votes = "todos.can-edit: members allowed, audit abstained, billing stayed silent, mailer is not available";
    expect(broker.logs).toContainEqual({
      level: "warn",
      text: `Authorization of todos.update: unavailable. "${votes}"`,
    });
    const metric = broker.metrics.getMetric("moleculer.authorization.decisions.total");
    expect(metric.get({ action: "todos.update", outcome: "unavailable" }).value).toBe(1);
    await expect
      .poll(() => spans.map((span) => span.tags.authorization))
      .toContainEqual({ outcome: "unavailable", votes });
  });
});
