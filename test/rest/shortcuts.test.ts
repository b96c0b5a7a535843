// What the gateway does for speed must change nothing in its answers.
import { once } from "node:events";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import express from "express";
import * as fc from "fast-check";
import { expect, it, onTestFinished, vi } from "vitest";
import { gatherParams } from "../../mixins/gateway/rest/input/params.ts";
import { parseForm, parseQuery } from "../../mixins/gateway/rest/input/parse-form.ts";
import { indexPaths } from "../../mixins/gateway/rest/routing/path-index.ts";
import { clientOf, echoService, startGateway } from "../support/gateway.ts";

const LIMITS = { values: 4, depth: 3 };
const PIECES = "a b 0 1 = = = & & + %20 %C3%A9 %E9 % é [ ] %5B . , __proto__ constructor toString _charset_".split(" ");

function outcome(parse) {
  try {
    return parse();
  } catch (error) {
    return error.type;
  }
}

it("reads a flat query as the general parser does", async () => {
  const word = fc.array(fc.constantFrom(...PIECES), { maxLength: 2 }).map((pieces) => pieces.join(""));
  const pair = fc.tuple(fc.oneof(fc.constantFrom("a", "b", "c", "d", "7"), word), word).map((parts) => parts.join("="));
  const query = fc.array(pair, { maxLength: 5 }).map((pairs) => pairs.join("&"));
  await fc.assert(
    fc.property(query, (text) => {
      expect(outcome(() => parseQuery(text, LIMITS))).toEqual(outcome(() => parseForm(text, "query", LIMITS)));
    }),
    { seed: 19, numRuns: 5000 },
  );
});

it("finds the aliases and the params that their own patterns do", async () => {
  const paths = ["/a", "/a/:x", "/a/B/:y", "/:x/:y/b.c", "/:x.c", "/:x"];
  const aliases = Object.fromEntries(paths.map((path) => [`GET ${path}`, "echo.echo"]));
  const { service } = await startGateway(echoService(), { settings: { routes: [{ path: "/", aliases }] } });
  const find = indexPaths(service.aliases);
  const segment = fc.constantFrom("a", "A", "b", "b.c", "bxc", "7", "%20%C3%A9", "");
  const path = fc.array(segment, { minLength: 1, maxLength: 4 }).map((segments) => `/${segments.join("/")}`);
  function paramsOf($alias, parsedUrl) {
    const req = { $alias, parsedUrl, query: {} };
    gatherParams(req, true);
    return req.$params;
  }
  await fc.assert(
    fc.property(
      path.filter((each) => !each.endsWith("/")),
      (each) => {
        const matching = service.aliases.filter(({ re }) => re.test(each));
        expect(new Map(find(each).map((alias) => [alias.fullPath, paramsOf(alias, each)]))).toEqual(
          new Map(matching.map((alias) => [alias.fullPath, alias.match(each)])),
        );
      },
    ),
    { seed: 19, numRuns: 2000 },
  );
});

it.each([
  ["an object", () => ({ name: "é" })],
  ["a list", () => [1n]],
  ["text", () => "text"],
  ["nothing", () => {}],
  ["bytes", () => Buffer.from("bytes")],
  ["a status", ({ meta }) => Object.assign(meta, { $statusCode: 202 }) && {}],
  ["a header", ({ meta }) => Object.assign(meta, { $responseHeaders: { "X-A": "1" } }) && {}],
  ["an error", () => Promise.reject(new Error("Any"))],
])("sends %s alike with and without a hook on the route", async (_case, handler) => {
  const aliases = { "/": "echo.echo" };
  const routes = [
    { path: "/plain", aliases },
    { path: "/hooked", aliases, onBeforeCall() {} },
  ];
  const app = await startGateway(echoService(undefined, { handler }), { settings: { routes } });
  async function answer(method, path, more) {
    const { status, body, headers } = await app.request(method, path, { headers: { "x-request-id": "r1", ...more } });
    return { status, body, ...Object.fromEntries(headers), date: undefined };
  }
  for (const [method, headers] of [
    ["GET"],
    ["HEAD"],
    ["GET", { "if-none-match": "*", "cache-control": "max-age=0" }],
  ]) {
    expect(await answer(method, "/plain", headers)).toEqual({
      ...(await answer(method, "/hooked", headers)),
      "x-request-id": "r1",
    });
  }
});

it.each([[{}], [{ onBeforeCall() {} }]])(
  "names its own request ID behind a server that has set one, with %o",
  async (hook) => {
    const routes = [{ path: "/api", autoAliases: true, ...hook }];
    const app = await startGateway(echoService({ n: "number" }), { settings: { routes } });
    app.service.server.prependListener("request", (_req, res) => res.setHeader("X-Request-ID", "outer"));
    for (const path of ["/api/echo?n=1", "/api/echo?n=x", "/nothing"]) {
      expect((await app.get(path, { headers: { "x-request-id": "r1" } })).headers.get("x-request-id")).toBe("r1");
    }
  },
);

/** Sends a GET and closes the sending side, as `nc` does. Gives the body of the answer. */
async function getAndClose({ port }, path) {
  const socket = connect(port, "127.0.0.1");
  await once(socket, "connect");
  socket.end(`GET ${path} HTTP/1.1\r\nHost: gateway\r\n\r\n`);
  return (await text(socket)).split("\r\n\r\n")[1];
}

it("answers a client that has closed its sending side", async () => {
  const app = await startGateway(echoService({ n: "number" }));
  expect(await getAndClose(app, "/api/echo?n=1")).toBe('{"n":1}');
});

it("sends a result as it was when its action ended", async () => {
  const counter = { count: 0 };
  function handler() {
    setImmediate(() => counter.count++);
    return counter;
  }
  const app = await startGateway(echoService(undefined, { handler }));
  expect((await app.get("/api/echo")).body).toEqual({ count: 0 });
});

it("sends bytes as they were when their action ended, though their buffer is used again", async () => {
  function handler() {
    const bytes = Buffer.from("mine");
    setImmediate(() => bytes.write("next"));
    return bytes;
  }
  const app = await startGateway(echoService(undefined, { handler }));
  expect((await app.get("/api/echo")).body).toBe("mine");
});

it("lets each of many requests that wait for nothing run to its end before the next begins", async () => {
  let count = 0;
  async function handler() {
    const before = await Promise.resolve(count);
    return { count: (count = before + 1) };
  }
  const app = await startGateway(echoService(undefined, { handler }));
  const bodies = await Promise.all(Array.from({ length: 20 }, () => getAndClose(app, "/api/echo")));
  expect(new Set(bodies).size).toBe(20);
});

it("answers while the application's timers are faked", async () => {
  const app = await startGateway(echoService({ n: "number" }));
  vi.useFakeTimers({ toFake: ["setImmediate"] });
  onTestFinished(() => void vi.useRealTimers());
  expect(await getAndClose(app, "/api/echo?n=1")).toBe('{"n":1}');
});

/** A time-out that falls due in the very turn in which the result comes. */
function giveUp(_req, res, next) {
  setImmediate(() => res.writableEnded || res.writeHead(503).end("timeout"));
  next?.();
}

it.each([
  ["a route's middleware", { use: [giveUp] }],
  ["an alias's middleware", { aliases: { echo: [giveUp, "echo.echo"] } }],
  ["onBeforeCall", { onBeforeCall: (_ctx, _route, req, res) => giveUp(req, res) }],
])("has answered before the time-out of %s looks", async (_case, route) => {
  const routes = [{ path: "/api", aliases: { echo: "echo.echo" }, ...route }];
  const app = await startGateway(echoService(), { settings: { routes } });
  expect(await app.get("/api/echo?a=1")).toEqual({ status: 200, body: { a: "1" } });
});

it("has answered before the time-out of Express looks", async () => {
  const { service } = await startGateway(echoService(), { settings: { server: false } });
  const server = express().use(giveUp, service.express()).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const client = clientOf(`http://127.0.0.1:${server.address().port}`);
  expect(await client.get("/api/echo?a=1")).toEqual({ status: 200, body: { a: "1" } });
});

it("lets a service's own sendResponse end the response at once", async () => {
  const ended = [];
  function sendResponse(_req, res, data) {
    res.end(JSON.stringify({ data }));
    ended.push(res.writableEnded);
  }
  const app = await startGateway(echoService(), { methods: { sendResponse } });
  expect((await app.get("/api/echo?a=1")).body).toBe('{"data":{"a":"1"}}');
  expect(ended).toEqual([true]);
});

it.each([
  ["a hook", { onBeforeCall: () => Promise.reject(Object.assign(new Error("No"), { code: 403 })) }, 403],
  ["an authorization", { authorization: () => Promise.reject(Object.assign(new Error("No"), { code: 401 })) }, 401],
  ["a whitelist", { hasWhitelist: true, whitelist: ["other.*"] }, 404],
])("applies %s that is added to a route that already serves", async (_case, added, status) => {
  const routes = [{ path: "/api", aliases: { echo: "echo.echo" } }];
  const app = await startGateway(echoService(), { settings: { routes } });
  expect((await app.get("/api/echo")).status).toBe(200);
  Object.assign(app.service.routes[0], added);
  expect((await app.get("/api/echo")).status).toBe(status);
});
