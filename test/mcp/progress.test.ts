import { describe, expect, it, onTestFinished } from "vitest";
import { reportProgress } from "../../mixins/mcp/index.ts";
import { startBroker } from "../support/brokers.ts";
import { CLIENTS, cluster, connect, send, startMcp, toolCall } from "../support/mcp.ts";
import { installed, startNats } from "../support/servers.ts";

const importer = {
  name: "importer",
  actions: {
    run: {
      rest: "POST /",
      async handler(ctx) {
        await reportProgress(ctx, { progress: 1, total: 2, message: ctx.params.label });
        return ctx.call("worker.step");
      },
    },
  },
};

const worker = { name: "worker", actions: { step: (ctx) => reportProgress(ctx, 2, 2).then(() => "done") } };

function withProgress(call, progressToken) {
  return { ...call, params: { ...call.params, _meta: { progressToken } } };
}

/** The gateway, the action and the action that it calls, each on a node of its own. */
async function startThreeNodes(options) {
  const app = await startMcp([], { broker: options });
  await startBroker([worker], options);
  await startBroker([{ ...importer, dependencies: ["worker"] }], { ...options, dependencyInterval: 10 });
  await app.broker.waitForServices("importer", 5000, 10);
  return app;
}

describe("reportProgress", () => {
  it.each(CLIENTS)("reaches %s before the result, from any node", async (kind) => {
    const mcp = await connect(await startThreeNodes(cluster()), { kind });
    const reports = [];
    const { content } = await mcp.call(
      "importer_run",
      { label: "a" },
      { onprogress: (report) => reports.push(report) },
    );
    expect([reports, content[0].text]).toEqual([
      [
        { progress: 1, total: 2, message: "a" },
        { progress: 2, total: 2 },
      ],
      "done",
    ]);
  });

  it.skipIf(!installed("nats-server"))("keeps the reports of concurrent calls apart, across NATS", async () => {
    const nats = await startNats();
    onTestFinished(() => nats.close());
    const app = await startThreeNodes({ transporter: nats.url });
    const labels = Array.from({ length: 20 }, (_, index) => `call ${index}`);
    const replies = await Promise.all(
      labels.map((label) => send(app, withProgress(toolCall("importer_run", { label }), 0))),
    );
    expect(replies.map(({ body }) => body[0].params)).toEqual(
      labels.map((message) => ({ progressToken: 0, progress: 1, total: 2, message })),
    );
  });

  it("does nothing on a REST call, a call between services, or when the client did not ask", async () => {
    const app = await startMcp([importer, worker]);
    expect(await (await fetch(`${app.origin}/api/importer`, { method: "POST" })).json()).toBe("done");
    expect(await app.broker.call("importer.run")).toBe("done");
    expect((await send(app, toolCall("importer_run", {}))).body.result.content[0].text).toBe("done");
  });

  it("drops a step back, a report that is no number, and one after the result", async () => {
    let finished;
    async function run(ctx) {
      for (const progress of [2, 1, NaN, 3]) await reportProgress(ctx, progress);
      finished = ctx;
    }
    const app = await startMcp([{ name: "jobs", actions: { run } }]);
    const { body } = await send(app, withProgress(toolCall("jobs_run"), "p"));
    expect(body.map(({ params }) => params?.progress)).toEqual([2, 3, undefined]);
    await expect(reportProgress(finished, 4)).resolves.toBeUndefined();
  });
});
