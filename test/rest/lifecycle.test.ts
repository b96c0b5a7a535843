import { once } from "node:events";
import { Agent, get } from "node:http";
import { connect as connectHttp2 } from "node:http2";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { describe, expect, it, onTestFinished } from "vitest";
import { clientOf, echoService, SECRET, startGateway } from "../support/gateway.ts";
import { installed, startNats } from "../support/servers.ts";

/** An action that answers when told to. */
function slowService() {
  const [entered, done] = [Promise.withResolvers(), Promise.withResolvers()];
  const handler = () => entered.resolve() ?? done.promise;
  return { service: echoService(undefined, { handler }), entered: entered.promise, finish: done.resolve };
}

const probes = async (app) => [(await app.get("/healthz")).status, (await app.get("/readyz")).status];

describe("the probes", () => {
  it("need no token, and give way to an alias of the same path", async () => {
    const routes = [{ path: "/", aliases: { "GET /readyz": (_req, res) => res.end("mine"), "/*all": "no.such" } }];
    const app = await startGateway([], { gateway: { auth: { secret: SECRET } }, settings: { routes } });
    expect(await app.get("/healthz", { token: "bad" })).toEqual({ status: 200, body: { status: "ok" } });
    expect((await app.get("/readyz")).body).toBe("mine");
  });

  it("say not ready while the broker starts and stops", async () => {
    const seen = [];
    async function probe(broker) {
      const { server } = broker.getLocalService("api");
      if (!server.listening) await once(server, "listening");
      for (const path of ["healthz", "readyz"])
        seen.push((await fetch(`http://127.0.0.1:${server.address().port}/${path}`)).status);
    }
    const waiting = {
      name: "waiting",
      started() {
        return probe(this.broker);
      },
    };
    const app = await startGateway(waiting, {
      broker: { middlewares: [{ stopping: (broker) => seen.length === 2 && probe(broker) }] },
    });
    expect(await probes(app)).toEqual([200, 200]);
    await app.broker.stop();
    expect(seen).toEqual([200, 503, 200, 503]);
  });

  it.skipIf(!installed("nats-server"))("say not ready while NATS is away", async () => {
    const nats = await startNats();
    onTestFinished(() => nats.close());
    const transporter = { type: "NATS", options: { url: nats.url, reconnectTimeWait: 20 } };
    const app = await startGateway([], { broker: { transporter } });
    expect(await probes(app)).toEqual([200, 200]);
    await nats.stop("SIGKILL");
    await expect.poll(() => probes(app)).toEqual([200, 503]);
    expect((await app.get("/api/remote")).status).toBe(503);
    await nats.start();
    await expect.poll(() => probes(app), { timeout: 10_000 }).toEqual([200, 200]);
  });
});

describe("a stop", () => {
  it("answers what is in flight, takes nothing new, and closes every connection", async () => {
    const { service, entered, finish } = slowService();
    const app = await startGateway(service, { gateway: { shutdownTimeout: 600_000 } });
    const ask = (path) => once(get(app.url + path, { agent: new Agent({ keepAlive: true }) }), "response");
    const silent = connect(app.port, "127.0.0.1");
    const halfSent = connect(app.port, "127.0.0.1");
    halfSent.write("GET /api/echo HTTP/1.1\r\nHost: x\r\n");
    const [kept] = await ask("/healthz");
    const idleClosed = Promise.all([once(kept.socket, "close"), once(silent, "close"), text(kept)]);
    const inFlight = ask("/api/echo");
    await entered;

    const stopped = app.broker.stop();
    await idleClosed;
    await expect(ask("/healthz")).rejects.toThrow("ECONNREFUSED");
    halfSent.write("\r\n");
    expect(await text(halfSent)).toMatch(/^HTTP\/1.1 503.*Connection: close/s);
    finish("done");
    const [response] = await inFlight;
    expect([response.headers.connection, await text(response)]).toEqual(["close", '"done"']);
    await stopped;
  });

  it("does the same over HTTP/2", async () => {
    const { service, entered, finish } = slowService();
    const app = await startGateway(service, { settings: { http2: true }, gateway: { shutdownTimeout: 600_000 } });
    const [idle, busy] = [connectHttp2(app.url), connectHttp2(app.url)];
    await text(idle.request({ ":path": "/healthz" }));
    const inFlight = text(busy.request({ ":path": "/api/echo" }));
    await entered;
    const stopped = app.broker.stop();
    await Promise.all([once(idle, "close"), once(busy, "goaway")]);
    finish("done");
    expect(await inFlight).toBe('"done"');
    await stopped;
  });

  it("can be followed by another start", async () => {
    const { broker, service } = await startGateway();
    await broker.stop();
    broker.createService(echoService());
    await broker.start();
    const app = clientOf(`http://127.0.0.1:${service.server.address().port}`);
    expect([...(await probes(app)), (await app.get("/api/echo")).status]).toEqual([200, 200, 200]);
  });

  it("cuts off what outlasts shutdownTimeout", async () => {
    const { service, entered } = slowService();
    const app = await startGateway(service, { gateway: { shutdownTimeout: 50 } });
    const outcome = app.get("/api/echo").catch((error) => error.message);
    await entered;
    await app.broker.stop();
    expect(await outcome).toBe("fetch failed");
    expect(app.broker.logs).toContainEqual({ level: "warn", text: expect.stringContaining("took over 50 ms") });
  });
});
