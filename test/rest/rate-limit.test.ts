import { Redis } from "ioredis";
import { Errors } from "moleculer";
import { describe, expect, it, onTestFinished } from "vitest";
import { echoService, SECRET, startGateway, token } from "../support/gateway.ts";
import { installed, startRedis } from "../support/servers.ts";

const open = echoService(undefined, { access: "public" });
const limited = (limit, options, schema) =>
  startGateway(open, { gateway: { ...options, rateLimit: { limit, ...options?.rateLimit } }, ...schema });
const forwarded = (address) => ({ headers: { "x-forwarded-for": address } });

async function statuses(app, inits, path = "/api/echo") {
  const seen = [];
  for (const init of inits) seen.push((await app.get(path, init)).status);
  return seen;
}

it("tells the client what is left, and when to come back", async () => {
  const app = await limited(2);
  expect(Object.fromEntries((await app.get("/api/echo")).headers)).toMatchObject({
    "ratelimit-policy": '"default";q=2;w=60',
    ratelimit: '"default";r=1;t=60',
    "ratelimit-limit": "2",
    "ratelimit-remaining": "1",
    "ratelimit-reset": "60",
  });
  await app.get("/api/echo");
  const refused = await app.get("/api/echo");
  expect(refused).toMatchObject({ status: 429, body: { type: "RATE_LIMIT_EXCEEDED" } });
  expect(refused.headers.get("retry-after")).toBe(String(refused.body.data.retryAfter));
  expect([(await app.get("/healthz")).status, (await app.get("/readyz")).status]).toEqual([200, 200]);
});

it("starts again with the next window", async () => {
  const app = await limited(1, { rateLimit: { window: 200 } });
  await expect.poll(() => statuses(app, [{}, {}])).toEqual([200, 429]);
  await expect.poll(() => statuses(app, [{}])).toEqual([200]);
});

it("counts each user apart, and failed logins by address", async () => {
  const app = await limited(1, { auth: { secret: SECRET } });
  const [ann, bob, bad] = [{ token: token({ sub: "ann" }) }, { token: token({ sub: "bob" }) }, { token: "bad" }];
  expect(await statuses(app, [bad, bad, {}, ann, ann, bob])).toEqual([401, 429, 429, 200, 429, 200]);
});

it("counts what the authenticate method refuses, and calls of a function alias", async () => {
  const authenticate = () => Promise.reject(new Errors.MoleculerClientError("No", 401));
  expect(await statuses(await limited(1, {}, { methods: { authenticate } }), [{}, {}])).toEqual([401, 429]);
  const routes = [{ path: "/", aliases: { fn: (_req, res) => res.end() } }];
  expect(await statuses(await limited(1, {}, { settings: { routes } }), [{}, {}], "/fn")).toEqual([200, 429]);
});

it.each([
  [false, ["192.0.2.1", "192.0.2.2"], 429],
  [true, ["192.0.2.1", "192.0.2.2"], 200],
  [true, ["192.0.2.1, 192.0.2.9", "192.0.2.2, 192.0.2.9"], 429],
  [true, ["192.0.2.1:1000", "::ffff:192.0.2.1"], 429],
  [true, ["not", "addresses"], 429],
  [true, ["2001:db8:0:1::1", "[2001:DB8:0:2::2]:443"], 429],
  [true, ["2001:db8:1::1", "2001:db8:2::1"], 200],
  [2, ["192.0.2.1, 192.0.2.9", "192.0.2.2, 192.0.2.9"], 200],
  [["loopback", "10.0.0.0/8"], ["192.0.2.1, 10.0.0.1", "192.0.2.1, 10.0.0.2"], 429],
  ["loopback, 10.0.0.0/8", ["192.0.2.1, 10.0.0.1", "192.0.2.2, 10.0.0.1"], 200],
  ["10.0.0.0/8", ["192.0.2.1", "192.0.2.2"], 429],
])("with trustProxy %j, answers the second of %j with %i", async (trustProxy, headers, status) => {
  expect(await statuses(await limited(1, { trustProxy }), headers.map(forwarded))).toEqual([200, status]);
});

it("keeps moleculer-web's own rateLimit, with the same care for X-Forwarded-For", async () => {
  const routes = [
    { path: "/api", autoAliases: true },
    { path: "/keyed", autoAliases: true, rateLimit: { limit: 1, key: (req) => req.query.key } },
  ];
  const app = await startGateway(open, { settings: { routes, rateLimit: { limit: 1, headers: true } } });
  await app.get("/api/echo", forwarded("192.0.2.1"));
  const { status, headers } = await app.get("/api/echo", forwarded("192.0.2.2"));
  expect([status, headers.get("x-rate-limit-limit"), Number(headers.get("retry-after")) > 0]).toEqual([429, "1", true]);
  expect(await statuses(app, [{}, {}], "/keyed/echo?key=a")).toEqual([200, 429]);
  expect(await statuses(app, [{}], "/keyed/echo?key=b")).toEqual([200]);
});

describe.skipIf(!installed("redis-server"))("with Redis", () => {
  async function startPair() {
    const redis = await startRedis();
    const client = new Redis(redis.url).on("error", () => {});
    onTestFinished(() => client.disconnect() ?? redis.close());
    const start = (option) => limited(2, { trustProxy: true, rateLimit: { redis: option } });
    const apps = [await start(redis.url), await start(client)];
    let callers = 0;
    /** What a new caller gets from the gateways in the given order. */
    async function turns(...order) {
      const init = forwarded(`10.0.${++callers >> 8}.${callers & 255}`);
      const seen = [];
      for (const index of order) seen.push((await apps[index].get("/api/echo", init)).status);
      return seen;
    }
    const expectShared = () => expect.poll(() => turns(0, 1, 0), { timeout: 10_000 }).toEqual([200, 200, 429]);
    const expectAlone = async () => expect(await turns(0, 0, 0, 1, 1, 1)).toEqual([200, 200, 429, 200, 200, 429]);
    return { redis, client, apps, expectShared, expectAlone };
  }

  it("shares one count, counts alone while Redis is stopped, and shares again", async () => {
    const { redis, apps, expectShared, expectAlone } = await startPair();
    await expectShared();
    await statuses(apps[0], [{}, {}]);
    await redis.stop("SIGKILL");
    await expectAlone();
    expect(await statuses(apps[0], [{}])).toEqual([429]);
    await redis.start();
    await expectShared();
  });

  it("asks a Redis that hangs only once", async () => {
    const { client, expectShared, expectAlone } = await startPair();
    await expectShared();
    const pid = Number(/process_id:(\d+)/.exec(await client.info("server"))[1]);
    await client.flushall();
    process.kill(pid, "SIGSTOP");
    await expectAlone();
    process.kill(pid, "SIGCONT");
    await expect.poll(async () => client.get((await client.keys("*"))[0] ?? "")).toBe("2");
    await expectShared();
  });

  it("starts without Redis", async () => {
    const redis = await startRedis();
    await redis.close();
    expect(await statuses(await limited(1, { rateLimit: { redis: redis.url } }), [{}, {}])).toEqual([200, 429]);
  });
});
