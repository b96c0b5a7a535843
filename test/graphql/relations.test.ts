import { describe, expect, it } from "vitest";
import { SECRET, token } from "../support/gateway.ts";
import { blog, serviceOf, startGraphql } from "./blog.ts";

/** `{ item { echo } }` answers with the params that a relation sends. */
function echoing(relation, args = "", item = { id: 7 }) {
  const service = serviceOf(
    "items",
    {
      type: ["scalar JSON", `type Item { echo${args}: JSON }`],
      resolvers: { Item: { echo: { action: "echo", ...relation } } },
    },
    { "item: Item": () => item },
  );
  service.actions.echo = (ctx) => ctx.params;
  return service;
}

describe("batches", () => {
  it("loads the keys of all fields, single or listed, in one call", async () => {
    const { services, calls } = blog();
    const app = await startGraphql(services);
    expect(await app.query("{ posts { author { name } voters { id } } }")).toEqual({
      data: {
        posts: [
          { author: { name: "First" }, voters: [{ id: "2" }, { id: "1" }] },
          { author: { name: "Second" }, voters: [] },
          { author: { name: "First" }, voters: [{ id: "2" }, null] },
        ],
      },
    });
    expect(calls).toEqual([{ id: [1, 2, 9] }]);
  });

  it("keeps distinct arguments, and distinct requests, apart", async () => {
    const { services, calls } = blog();
    const app = await startGraphql(services);
    const text = "{ posts(author: 2) { author { name } loud: author(loud: true) { name } } }";
    const answer = { data: { posts: [{ author: { name: "Second" }, loud: { name: "SECOND" } }] } };
    expect([await app.query(text), await app.query(text)]).toEqual([answer, answer]);
    expect(calls).toEqual([{ id: [2] }, { id: [2], loud: true }, { id: [2] }, { id: [2], loud: true }]);
  });

  it("takes results keyed by ID", async () => {
    const app = await startGraphql(blog({ resolve: { handler: () => ({ 2: { name: "Second" } }) } }).services);
    expect((await app.query("{ posts { author { name } } }")).data.posts).toEqual([
      { author: null },
      { author: { name: "Second" } },
      { author: null },
    ]);
  });

  it("does not guess whose result is missing from a short list", async () => {
    const app = await startGraphql(blog({ resolve: { handler: () => [{ name: "Second" }] } }).services);
    const { errors } = await app.query("{ posts { author { name } } }");
    expect(errors.map((error) => error.extensions.code)).toEqual([500, 500, 500]);
    expect(app.logged(/users.resolve answered 2 keys with a list of 1/)).toHaveLength(1);
  });

  it("splits a batch at the action's maxBatchSize", async () => {
    const { services, calls } = blog({ resolve: { graphql: { dataLoaderOptions: { maxBatchSize: 2 } } } });
    await (await startGraphql(services)).query("{ posts { voters { id } } }");
    expect(calls).toEqual([{ id: [2, 1] }, { id: [9] }]);
  });

  it("shows each mutation what it has changed", async () => {
    const app = await startGraphql(blog().services);
    const rename = (name) => `${name}: rename(id: 1, name: "${name}") { author { name } }`;
    expect((await app.query(`mutation { ${rename("aa")} ${rename("bb")} }`)).data).toEqual({
      aa: { author: { name: "aa" } },
      bb: { author: { name: "bb" } },
    });
  });
});

describe("params", () => {
  it("lets arguments add to params, rootParams and metaParams, but not override them", async () => {
    const relation = {
      params: { query: { status: "open" } },
      rootParams: { id: "query.item", absent: "query.group" },
      metaParams: { "user.id": "viewer" },
    };
    const app = await startGraphql(echoing(relation, "(query: JSON, viewer: String)"), {
      gateway: { auth: { secret: SECRET }, defaultAccess: "public" },
    });
    const text = '{ item { echo(query: { status: "any", item: 8, group: 1, text: "a" }, viewer: "other") } }';
    const query = { status: "open", item: 7, text: "a" };
    expect((await app.query(text, {}, { token: token() })).data.item.echo).toEqual({ query, viewer: "user-1" });
    expect((await app.query(text)).data.item.echo).toEqual({ query });
    expect((await app.query("{ item { echo(query: [1]) } }")).data.item.echo).toEqual({
      query: { status: "open", item: 7 },
    });
  });

  it("reads and writes paths through lists", async () => {
    const app = await startGraphql(echoing({ rootParams: { "tags[1].id": "ids[0]" } }, "", { tags: [{}, { id: 4 }] }));
    expect((await app.query("{ item { echo } }")).data.item.echo).toEqual({ ids: [4] });
  });

  it("gives null without a call when the parent has no key", async () => {
    const app = await startGraphql(echoing({ rootParams: { owner: "id" } }));
    expect(await app.query("{ item { echo } }")).toEqual({ data: { item: { echo: null } } });
  });

  it("finds a relative action in a versioned service", async () => {
    const app = await startGraphql({ ...echoing({ rootParams: { id: "id" } }), version: 2 });
    expect(await app.query("{ item { echo } }")).toEqual({ data: { item: { echo: { id: 7 } } } });
  });

  it("refuses an argument with a key named __proto__", async () => {
    const app = await startGraphql(echoing({}, "(value: JSON)"));
    const { errors } = await app.query("{ item { echo(value: { __proto__: { admin: true } }) } }");
    expect(errors[0].extensions).toEqual({ code: 400, type: "FORBIDDEN_KEY" });
  });

  it("turns IDs, and nothing else, into the numbers that an action declares", async () => {
    let seen;
    const line = { type: "object", optional: true, props: { item: "number|optional", note: "any|optional" } };
    const app = await startGraphql({
      name: "orders",
      actions: {
        place: {
          params: {
            id: "number",
            code: "string",
            ids: "number[]",
            lines: { type: "array", items: line },
            n: "number|optional",
          },
          graphql: {
            input: "input Line { item: ID, note: String }",
            mutation: "place(id: ID, code: ID, ids: [ID], lines: [Line], n: String): Boolean",
          },
          handler: (ctx) => Boolean((seen = ctx.params)),
        },
      },
    });
    const place = (args) =>
      app.query(`mutation { place(code: "007", ids: [1, "2"], lines: [{ note: "5" }, null, { item: 3 }], ${args}) }`);
    expect(await place('id: "12"')).toEqual({ data: { place: true } });
    expect(seen).toStrictEqual({ id: 12, code: "007", ids: [1, 2], lines: [{ note: "5" }, null, { item: 3 }] });
    expect((await place('id: "x"')).errors[0].extensions).toMatchObject({ code: 422, data: [{ field: "id" }] });
    expect((await place('id: 1, n: "5"')).errors[0].extensions).toMatchObject({ code: 422, data: [{ field: "n" }] });
  });
});

describe("errors", () => {
  it("gives null for an error with nullIfError, and still logs a fault", async () => {
    const handler = () => Promise.reject(new Error("disk full"));
    const app = await startGraphql(blog({ author: { nullIfError: true }, resolve: { handler } }).services);
    expect(await app.query("{ posts(author: 2) { author { id } } }")).toEqual({ data: { posts: [{ author: null }] } });
    expect(app.logged(/disk full/)).toHaveLength(1);
  });

  it.each([
    ["an action that is not published", { resolve: { visibility: "public" } }],
    ["a $ action", { author: { action: "$node.list" } }],
    ["the gateway's own action", { author: { action: "api.listAliases" } }],
  ])("cannot reach %s", async (_, changes) => {
    const app = await startGraphql(blog(changes).services);
    expect(await app.query("{ posts(author: 2) { author { id } } }")).toMatchObject({
      data: { posts: [{ author: null }] },
      errors: [{ path: ["posts", 0, "author"], extensions: { code: 404 } }],
    });
  });
});
