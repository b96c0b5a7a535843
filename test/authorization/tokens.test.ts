import { SignJWT, UnsecuredJWT } from "jose";
import { Errors } from "moleculer";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { createVerifier } from "../../mixins/gateway/auth/verifier.ts";
import { GatewayMixin } from "../../mixins/gateway/index.ts";
import { SECRET, startGateway, token } from "../support/gateway.ts";
import { keyServer, signer } from "../support/identity.ts";
import { freePort } from "../support/servers.ts";

const whoami = (ctx) => ({ user: ctx.meta.user ?? null });
const me = {
  name: "me",
  actions: {
    get: { rest: "GET /", access: "authenticated", handler: whoami },
    open: { rest: "GET /open", access: "public", handler: whoami },
  },
};
const start = (auth, options) => startGateway(me, { gateway: { auth }, ...options });
const statusOf = async (app, bearer) => (await app.get("/api/me", { token: bearer })).status;
const now = () => Math.floor(Date.now() / 1000);

describe("a shared secret", () => {
  it.each([[{ scope: "a b" }], [{ scp: ["a", "b"] }], [{ scp: "a  b" }]])("makes the user from %j", async (claims) => {
    const app = await start({ secret: SECRET });
    const { body } = await app.get("/api/me", { token: token({ sub: "u1", exp: 4e9, team: "x", ...claims }) });
    expect(body.user).toEqual({ sub: "u1", exp: 4e9, team: "x", ...claims, id: "u1", scopes: ["a", "b"] });
  });

  it("challenges a caller with no token", async () => {
    const response = await (await start({ secret: SECRET })).get("/api/me");
    expect(response).toMatchObject({ status: 401, body: { type: "NO_TOKEN" } });
    expect(response.headers.get("www-authenticate")).toBe("Bearer");
  });

  const good = { iss: "https://id.example", aud: "todos" };
  it.each([
    ["has expired", () => token({ ...good, exp: now() - 5 })],
    ["never expires", () => token({ ...good, exp: undefined })],
    ["is not yet valid", () => token({ ...good, nbf: now() + 600 })],
    ["has no subject", () => token({ ...good, sub: undefined })],
    ["is from another issuer", () => token({ ...good, iss: "https://other.example" })],
    ["is for another audience", () => token({ ...good, aud: "billing" })],
    ["was signed with another secret", () => token(good, `${SECRET}!`)],
    ["is unsigned", () => new UnsecuredJWT({ ...good, sub: "u1", exp: 4e9 }).encode()],
    [
      "uses another algorithm",
      () =>
        new SignJWT({ ...good, sub: "u1", exp: 4e9 }).setProtectedHeader({ alg: "HS512" }).sign(Buffer.from(SECRET)),
    ],
    ["is no JWT", () => "abc"],
  ])("refuses a token that %s, on a public action too", async (_case, make) => {
    const app = await start({ secret: SECRET, issuer: good.iss, audience: good.aud });
    expect(await statusOf(app, token(good))).toBe(200);
    const response = await app.get("/api/me/open", { token: make() });
    expect(response).toMatchObject({ status: 401, body: { type: "INVALID_TOKEN" } });
    expect(response.headers.get("www-authenticate")).toBe('Bearer error="invalid_token"');
  });

  it("refuses a token that it has accepted, once it has expired", async () => {
    const [app, bearer] = [await start({ secret: SECRET }), await token({ exp: now() + 3 })];
    expect(await statusOf(app, bearer)).toBe(200);
    await expect.poll(() => statusOf(app, bearer), { interval: 200 }).toBe(401);
  });

  it("gives each request its own user, whatever the last one did to it", async () => {
    const grant = { rest: "GET /", access: "authenticated", handler: (ctx) => ctx.meta.user.scopes.push("admin") };
    const app = await startGateway({ name: "me", actions: { grant } }, { gateway: { auth: { secret: SECRET } } });
    const bearer = await token();
    const count = async () => (await app.get("/api/me", { token: bearer })).body;
    expect([await count(), await count(), await count()]).toEqual([1, 1, 1]);
  });

  it("reads the scheme in any letter case", async () => {
    const app = await start({ secret: SECRET });
    expect((await app.get("/api/me", { headers: { authorization: `bearer  ${await token()}` } })).status).toBe(200);
  });

  it("does not pass one caller's user to the next", async () => {
    const app = await start({ secret: SECRET }, { settings: { rootCallOptions: { meta: { site: "a" } } } });
    await statusOf(app, token());
    expect((await app.get("/api/me/open")).body).toEqual({ user: null });
  });

  it("stays out of what other nodes are told", async () => {
    const { broker } = await start({ secret: SECRET });
    expect(JSON.stringify(broker.getLocalNodeInfo())).not.toContain(SECRET);
  });
});

it.each([
  [{ secret: "short" }, /"auth.secret": too short, it needs at least 32 bytes/],
  [{ secret: undefined }, /needs exactly one of secret, jwksUrl and verify/],
  [{ secret: undefined }, /but secret is undefined\. If it comes from an environment variable, set that\.$/],
  [{ secret: SECRET, jwksUrl: "https://id.example/keys" }, /needs exactly one/],
  [{ secret: SECRET, algorithms: ["none"] }, /may only hold HS256/],
  [{ verify: () => {}, audience: "todos" }, /"auth.audience": has no effect beside verify/],
  [{ secret: SECRET, audiance: "x" }, /unknown option "auth.audiance"/],
])("does not start with auth %j", (auth, message) => {
  expect(() => GatewayMixin({ auth })).toThrow(message);
});

describe("a key set", () => {
  it("is fetched once, and again when a key is rotated", async () => {
    const [old, next] = [await signer("old"), await signer("next")];
    const server = await keyServer([old]);
    const app = await start({ jwksUrl: server.jwksUrl });
    expect([await statusOf(app, old.sign()), await statusOf(app, old.sign()), server.times.length]).toEqual([
      200, 200, 1,
    ]);
    server.keys = [next];
    expect([await statusOf(app, next.sign()), await statusOf(app, old.sign())]).toEqual([200, 401]);
  });

  function inElevenMinutes() {
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 660_000, shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
  }

  it("has its good tokens remembered, with nothing to wait for, until they expire", async () => {
    const key = await signer("k");
    const verify = createVerifier({ jwksUrl: (await keyServer([key])).jwksUrl });
    const [first, brief] = [await key.sign(), await key.sign({ exp: now() + 60 })];
    await Promise.all([verify(first), verify(brief)]);
    expect([verify(first).id, verify(brief).id]).toEqual(["u1", "u1"]);

    inElevenMinutes();
    await verify(await key.sign({ sub: "u2" }));
    expect(verify(first).id).toBe("u1");
    await expect(verify(brief)).rejects.toMatchObject({ code: 401 });
  });

  it("does not take other claims under the signature of a remembered token", async () => {
    const key = await signer("k");
    const verify = createVerifier({ jwksUrl: (await keyServer([key])).jwksUrl });
    const [good, other] = [await key.sign(), await key.sign({ sub: "admin" })];
    await verify(good);
    const forged = good.split(".").with(1, other.split(".")[1]).join(".");
    await expect(verify(forged)).rejects.toMatchObject({ code: 401 });
    expect(verify(good).id).toBe("u1");
  });

  it.each([
    ["withdrawn", "other"],
    ["replaced under the same ID", "k"],
  ])("forgets a token whose key was %s, though no other token arrives", async (_case, kid) => {
    const key = await signer("k");
    const server = await keyServer([key]);
    const [app, bearer] = [await start({ jwksUrl: server.jwksUrl }), await key.sign()];
    expect([await statusOf(app, bearer), await statusOf(app, bearer)]).toEqual([200, 200]);
    server.keys = [await signer(kid)];
    inElevenMinutes();
    expect([await statusOf(app, bearer), await statusOf(app, bearer)]).toEqual([401, 401]);
  });

  it.each([
    ["after it has answered", true],
    ["from the start", false],
  ])("asks a key server that fails %s at most once a second", async (_case, answered) => {
    const [key, stranger] = [await signer("k"), await signer("unknown")];
    const server = await keyServer([key]);
    const app = await start({ jwksUrl: server.jwksUrl });
    if (answered) await statusOf(app, key.sign());
    server.status = 500;
    const ask = (_, index) => statusOf(app, stranger.sign({}, { kid: `unknown-${index}` }));
    const statuses = await Promise.all(Array.from({ length: 30 }, ask));
    for (let index = 0; index < 30; index++) statuses.push(await ask(undefined, index));

    expect(new Set(statuses)).toEqual(new Set([503]));
    expect(server.times.slice(1).filter((time, index) => time - server.times[index] < 990)).toEqual([]);
    expect(await statusOf(app, key.sign({ sub: "u2" }))).toBe(answered ? 200 : 503);
    Object.assign(server, { status: 200, keys: [stranger] });
    await expect.poll(() => statusOf(app, stranger.sign())).toBe(200);
  });

  it("refuses a token signed with the public key as a secret", async () => {
    const key = await signer("k");
    const app = await start({ jwksUrl: (await keyServer([key])).jwksUrl });
    expect(await statusOf(app, token({}, key.pem))).toBe(401);
  });

  it("gives 503 while the key server is away or failing, and recovers", async () => {
    const [key, port] = [await signer("k"), await freePort()];
    const app = await start({ jwksUrl: `http://127.0.0.1:${port}/keys` });
    expect(await app.get("/api/me", { token: key.sign() })).toMatchObject({
      status: 503,
      body: { type: "AUTHORIZATION_UNAVAILABLE" },
    });
    const server = Object.assign(await keyServer([key], port), { status: 500 });
    expect(await statusOf(app, key.sign())).toBe(503);
    server.status = 200;
    expect(await statusOf(app, key.sign())).toBe(200);
  });
});

it("uses the user's own verify", async () => {
  function verify(key) {
    if (key === "outage") throw new Errors.MoleculerRetryableError("no database");
    if (key === "revoked") throw new Error("revoked");
    return key === "good" ? { id: 7, scopes: ["a"] } : undefined;
  }
  const app = await start({ verify });
  expect((await app.get("/api/me", { token: "good" })).body.user).toEqual({ id: "7", scopes: ["a"] });
  expect(await Promise.all(["unknown", "revoked", "outage"].map((key) => statusOf(app, key)))).toEqual([401, 401, 503]);
});
