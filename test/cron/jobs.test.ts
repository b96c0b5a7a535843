import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { RequestLogMiddleware } from "../../middlewares/request-log/index.ts";
import { CronMixin } from "../../mixins/cron/index.ts";
import { createBroker, startBroker } from "../support/brokers.ts";

const EVERY_SECOND = "* * * * * *";
const YEARLY = "0 0 1 1 *";

const reports = (cron, rest = {}) => ({
  name: "reports",
  mixins: [CronMixin()],
  crons: [{ name: "job", cronTime: EVERY_SECOND, onTick() {}, ...cron }],
  ...rest,
});
const jobOf = (broker) => broker.getLocalService("reports").getCron("job");
const logged = (broker, level) => broker.logs.filter((line) => line.level === level).map(({ text }) => text);

describe("a cron", () => {
  it("runs its functions on the service, between the service's own started and stopped", async () => {
    const calls = [];
    const names = ["onInitialise", "onStart", "onTick", "onStop", "onComplete", "started", "stopped"];
    const { started, stopped, ...hooks } = Object.fromEntries(
      names.map((name) => [
        name,
        function () {
          calls.push(`${this.name} ${name}`);
        },
      ]),
    );
    const broker = await startBroker([reports(hooks, { started, stopped })]);
    await expect.poll(() => calls).toHaveLength(5);
    await broker.stop();
    const order = ["started", "onInitialise", "onStart", "onTick", "onTick", "onStop", "onComplete", "stopped"];
    expect(calls).toEqual(order.map((name) => `reports ${name}`));
  });

  it("runs on `context`, if there is one", async () => {
    const seen = [];
    function onTick() {
      seen.push(this);
    }
    await startBroker([reports({ cronTime: YEARLY, runOnInit: true, context: { region: "eu" }, onTick })]);
    expect(seen).toEqual([{ region: "eu" }]);
  });

  it("can call the service's own actions in the tick of runOnInit, which comes once", async () => {
    const results = [];
    async function onTick() {
      results.push(await this.broker.call("reports.build"));
    }
    const rest = { mixins: [CronMixin(), CronMixin()], actions: { build: () => "built" } };
    const broker = await startBroker([reports({ cronTime: YEARLY, runOnInit: true, onTick }, rest), { name: "other" }]);
    await broker.stop();
    expect(results).toEqual(["built"]);
  });

  it("waits with start: false, and keeps no ID of the request that starts it", async () => {
    function onTick() {
      this.logger.warn("tick");
    }
    function begin() {
      this.getCron("job").start();
    }
    const service = reports({ start: false, onTick }, { actions: { begin } });
    const broker = await startBroker([service], { middlewares: [RequestLogMiddleware()] });
    expect(jobOf(broker).isActive).toBe(false);
    await broker.call("reports.begin");
    await expect.poll(() => logged(broker, "warn")).toContain("tick");
  });

  it("runs once at a Date", async () => {
    let ticks = 0;
    const broker = await startBroker([reports({ cronTime: new Date(Date.now() + 700), onTick: () => ticks++ })]);
    await expect.poll(() => ticks).toBe(1);
    expect(jobOf(broker).isActive).toBe(false);
  });

  it.each([
    [{ timeZone: "Asia/Kolkata" }, "03:30:00"],
    [{ utcOffset: -210 }, "12:30:00"],
    [{ utcOffset: 0 }, "09:00:00"],
  ])("reads five fields in %o", async (zone, utc) => {
    const broker = await startBroker([reports({ cronTime: "0 9 * * *", ...zone })]);
    expect(jobOf(broker).nextDate().toJSDate().toISOString()).toContain(`T${utc}`);
  });

  it("logs a tick that throws, and goes on", async () => {
    const broker = await startBroker([reports({ runOnInit: true, onTick: () => Promise.reject(new Error("Disk")) })]);
    await expect.poll(() => logged(broker, "error").length).toBeGreaterThan(1);
    expect(logged(broker, "error")[1]).toContain('Cron "job" failed in onTick. Error: Disk');
  });

  it("skips ticks while one runs, and stops only when it has ended", async () => {
    const calls = [];
    const gate = Promise.withResolvers();
    async function onTick() {
      calls.push("begin");
      await gate.promise;
      calls.push("end");
    }
    const broker = await startBroker([reports({ runOnInit: true, onTick }, { stopped: () => calls.push("stopped") })]);
    await expect
      .poll(() => logged(broker, "warn"))
      .toContain('Cron "job" skips a tick: the last one is still running.');
    const stopping = broker.stop();
    await expect.poll(() => jobOf(broker).isActive).toBe(false);
    await sleep(50);
    gate.resolve();
    await stopping;
    expect(calls).toEqual(["begin", "end", "stopped"]);
  });

  it("can stop itself from a tick, and be started again", async () => {
    const calls = [];
    async function onTick() {
      await this.getCron("job").stop();
      calls.push("tick");
    }
    const hooks = { onTick, onStart: () => calls.push("start"), onStop: () => calls.push("stop") };
    const broker = await startBroker([reports({ runOnInit: true, ...hooks })]);
    await expect.poll(() => calls).toEqual(["start", "tick", "stop"]);
    jobOf(broker).start();
    await expect.poll(() => calls).toEqual(["start", "tick", "stop", "start", "tick", "stop"]);
  });

  it("runs its hooks in order when it is stopped and started at once", async () => {
    const calls = [];
    const hooks = { onStart: () => calls.push("start"), onStop: () => calls.push("stop") };
    const job = jobOf(await startBroker([reports({ cronTime: YEARLY, ...hooks })]));
    void job.stop();
    job.start();
    await expect.poll(() => calls).toEqual(["start", "stop", "start"]);
  });
});

describe("a mistake", () => {
  it.each([
    [{ cronTime: "61 * * * *" }, 'reports: cron "job" cannot run at "61 * * * *". Field value (61) is out of range'],
    [{ cronTime: "often" }, 'reports: cron "job" cannot run at "often".'],
    [{ cronTime: "0 0 30 2 *" }, 'reports: cron "job" cannot run at "0 0 30 2 *".'],
    [{ cronTime: new Date(0) }, "Date in past"],
    [{ timeZone: "Mars/Olympus" }, "Invalid timezone"],
    [{ timeZone: "UTC", utcOffset: 60 }, "timeZone and utcOffset"],
    [{ onTick: "rm -r ." }, 'reports: option "crons[0].onTick": must be a function.'],
    [{ manualStart: true }, 'reports: unknown option "crons[0].manualStart".'],
  ])("such as %o stops the start", (cron, message) => {
    expect(() => createBroker([reports({ start: false, ...cron })])).toThrow(message);
  });

  it("in onInitialise stops the start", async () => {
    const broker = createBroker([reports({ onInitialise: () => Promise.reject(new Error("No bucket")) })]);
    await expect(broker.start()).rejects.toThrow("No bucket");
  });

  it("in a name or an option is named", () => {
    const { crons } = reports({});
    expect(() => createBroker([reports({}, { crons: [...crons, ...crons] })])).toThrow('two crons are named "job"');
    const shared = { mixins: [CronMixin({ redis: "redis://127.0.0.1:1" })] };
    expect(() => createBroker([reports({ name: undefined }, shared)])).toThrow("reports: crons[0] needs a name");
    const service = createBroker([reports({})]).getLocalService("reports");
    expect(() => service.getCron("jbo")).toThrow('reports has no cron "jbo". It has: "job".');
    expect(() => CronMixin({ reddis: "" })).toThrow('CronMixin: unknown option "reddis".');
  });
});
