import { SignJWT } from "jose";
import { GatewayMixin } from "../../mixins/gateway/index.ts";
import { createBroker } from "./brokers.ts";

export const SECRET = "a-secret-for-tests-of-more-than-32-bytes";

/** A token for `auth: { secret: SECRET }`, valid for an hour unless `claims` has `exp`. */
export function token(claims = {}, secret = SECRET) {
  return new SignJWT({ sub: "user-1", exp: Math.floor(Date.now() / 1000) + 3600, ...claims })
    .setProtectedHeader({ alg: "HS256" })
    .sign(Buffer.from(secret));
}

/**
 * Starts a broker with `services` (one or a list) and a gateway on a free loopback port, stopped when the test ends.
 * `gateway` holds the options of `GatewayMixin` and `broker` those of the broker. `mixins`, `settings`, `methods` and
 * any other key go into the gateway's service.
 */
export async function startGateway(services = [], { gateway, broker: options, mixins = [], settings, ...schema } = {}) {
  const broker = createBroker([services].flat(), options);
  const service = broker.createService({
    name: "api",
    mixins: [GatewayMixin(gateway), ...mixins],
    settings: { ip: "127.0.0.1", port: 0, ...settings },
    ...schema,
  });
  await broker.start();
  const port = service.server?.address().port;
  return { broker, service, port, ...clientOf(`http://127.0.0.1:${port}`) };
}

/**
 * `get(path, init?)`, `post(path, body?, init?)` and `request(method, path, init?)` give `{ status, body }`, with
 * `headers` beside them where `toEqual` does not look. `init` is that of `fetch`, and `token`. A plain object or a list
 * is sent as JSON, and a JSON answer is parsed.
 */
export function clientOf(url) {
  async function request(method, path, { token: bearer, body, headers, ...init } = {}) {
    const isJson = Array.isArray(body) || body?.constructor === Object;
    const sent = new Headers(headers);
    if (isJson && !sent.has("content-type")) sent.set("content-type", "application/json");
    if (bearer) sent.set("authorization", `Bearer ${await bearer}`);
    const options = { method, headers: sent, body: isJson ? JSON.stringify(body) : body, duplex: "half" };
    const response = await fetch(url + path, { redirect: "manual", ...options, ...init });
    const text = await response.text();
    const parsed = text && /json/.test(response.headers.get("content-type")) ? JSON.parse(text) : text;
    return Object.defineProperty({ status: response.status, body: parsed }, "headers", { value: response.headers });
  }
  return {
    url,
    request,
    get: (path, init) => request("GET", path, init),
    post: (path, body, init) => request("POST", path, { body, ...init }),
  };
}

/** A service whose one action answers any method at `/api/echo` with its params. `action` adds to or replaces its keys. */
export function echoService(params, action = {}) {
  return { name: "echo", actions: { echo: { rest: "/", params, handler: (ctx) => ctx.params, ...action } } };
}
