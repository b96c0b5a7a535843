import { describe, expect, it } from "vitest";
import { GraphqlMixin } from "../../mixins/graphql/index.ts";
import { createBroker } from "../support/brokers.ts";
import { blog, startGraphql } from "./blog.ts";

const RENAME = 'mutation { rename(id: 2, name: "Changed") { id } }';
const NAME = "{ posts(author: 2) { author { name } } }";
const UNCHANGED = { data: { posts: [{ author: { name: "Second" } }] } };
const search = (params) => `/graphql?${new URLSearchParams(params)}`;

describe("the endpoint", () => {
  it("answers a query by GET, with variables and an operation name", async () => {
    const app = await startGraphql(blog().services);
    const query = "query A { __typename } query B($id: ID) { posts(author: $id) { title } }";
    expect(await app.get(search({ query, operationName: "B", variables: '{"id":2}' }))).toEqual({
      status: 200,
      body: { data: { posts: [{ title: "Two" }] } },
    });
  });

  it("runs no mutation by GET or HEAD", async () => {
    const app = await startGraphql(blog().services);
    for (const method of ["GET", "HEAD", "GET"]) {
      const { status, headers } = await app.request(method, search({ query: RENAME }));
      expect([status, headers.get("allow")]).toEqual([405, "POST"]);
    }
    expect(await app.query(NAME)).toEqual(UNCHANGED);
  });

  it("runs nothing that a page on another site could post", async () => {
    const app = await startGraphql(blog().services);
    const form = new FormData();
    form.set("operations", JSON.stringify({ query: RENAME }));
    const json = JSON.stringify({ query: RENAME });
    for (const body of [new URLSearchParams({ query: RENAME }), form, json, new Blob([json]), undefined]) {
      expect((await app.post(search({ query: RENAME }), body)).status).toBe(415);
    }
    expect(await app.query(NAME)).toEqual(UNCHANGED);
  });

  it.each([
    [{}, /Must provide query/],
    [{ query: 5 }, /"query" param to be a string/],
    [{ query: NAME, variables: [1] }, /"variables" param/],
    [{ query: NAME, operationName: "Other" }, /what operation/],
    [{ query: "subscription { posts { id } }" }, /subscription/i],
    [{ query: "{ nope }" }, /Cannot query field "nope"/],
    [[{ query: NAME }], /Batches are not supported/],
    ['{"query":', /not valid JSON/],
  ])("refuses %j with a 400 that says why", async (body, message) => {
    const app = await startGraphql(blog().services);
    expect(await app.post("/graphql", body, { headers: { "content-type": "application/json" } })).toMatchObject({
      status: 400,
      body: { errors: [{ message: expect.stringMatching(message), extensions: { code: 400 } }] },
    });
  });

  it("keeps to the gateway's body limit", async () => {
    const app = await startGraphql(blog().services, { gateway: { limits: { body: 100 } } });
    expect((await app.query(NAME, { text: "a".repeat(100) })).errors[0].extensions.type).toBe("PAYLOAD_TOO_LARGE");
  });

  it.each([
    ["text/html", "application/json"],
    ["text/event-stream", "application/json"],
    ["application/graphql-response+json, application/json", "application/graphql-response+json"],
  ])("answers Accept: %s with %s, and never a page", async (accept, type) => {
    const app = await startGraphql(blog().services);
    const { status, headers } = await app.get("/graphql", { headers: { accept } });
    expect([status, headers.get("content-type")]).toEqual([400, `${type}; charset=utf-8`]);
  });

  it("has the gateway's CORS settings, and none of its own", async () => {
    const origin = "https://app.example.com";
    const allowed = async (app, from) => {
      const headers = { origin: from, "access-control-request-method": "POST" };
      const answers = [
        await app.request("OPTIONS", "/graphql", { headers }),
        await app.post("/graphql", { query: NAME }, { headers: { origin: from } }),
      ];
      return answers.map((answer) => answer.headers.get("access-control-allow-origin"));
    };
    const open = await startGraphql(blog().services, { settings: { cors: { origin: [origin] } } });
    expect(await allowed(open, origin)).toEqual([origin, origin]);
    expect(await allowed(open, "https://other.example.com")).toEqual([null, null]);
    expect(await allowed(await startGraphql(blog().services), origin)).toEqual([null, null]);
  });

  it("is served at `path`", async () => {
    const app = await startGraphql(blog().services, { graphql: { path: "/api/gql" } });
    expect((await app.post("/api/gql", { query: NAME })).body).toEqual(UNCHANGED);
    expect((await app.post("/graphql", { query: NAME })).status).toBe(404);
  });
});

describe("the mixin", () => {
  it("names a bad option", () => {
    expect(() => GraphqlMixin({ limits: { dept: 3 } })).toThrow('GraphqlMixin: unknown option "limits.dept".');
    expect(() => GraphqlMixin({ limits: { depth: 0 } })).toThrow('option "limits.depth"');
  });

  it("needs a gateway", () => {
    expect(() => createBroker([{ name: "api", mixins: [GraphqlMixin()] }])).toThrow("needs GatewayMixin()");
  });
});
