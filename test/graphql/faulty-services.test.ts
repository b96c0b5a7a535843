import { describe, expect, it } from "vitest";
import { blog, serviceOf, startGraphql } from "./blog.ts";

const one = () => 1;

async function queriesOf(app) {
  const { data } = await app.query('{ __type(name: "Query") { fields { name } } }');
  return data.__type.fields.map(({ name }) => name).toSorted();
}

describe("a broken service", () => {
  it.each([
    [{ type: "type A {\n a: }" }, "type in settings.graphql, line 2: Syntax Error"],
    [{ type: "type A { a: Missing }" }, "it uses Missing, which no service in the schema defines"],
    [{ type: "type A { a: Int @auth }" }, "it uses @auth"],
    [{ type: "extend type Missing { a: Int }" }, "it uses Missing"],
    [{ type: "extend input User { a: Int }" }, "Cannot extend non-input object type"],
    [{ type: "type A" }, "must define one or more fields"],
    [{ type: "type A { a(user: User): Int }" }, "must be Input Type"],
    [{ type: "type A implements User { id: ID! }" }, "must only implement Interface types"],
    [{ type: "type A { a(b: Int, b: Int): Int }" }, "can only be defined once"],
    [{ type: "type A { a: Int @deprecated(reason: 5) }" }, "invalid value"],
    [{ type: "type A { a: Int, a: String }" }, "twice, differently"],
    [{ type: "type __A { a: Int }" }, "reserved"],
    [{ type: "union A = User | String" }, "can only include Object types"],
    [{ type: "type A implements String { a: Int }" }, "String"],
    [{ type: "input A { a: A = {} }" }, "(circular|call stack)"],
    [{ type: "type A { a(user: User = {}): Int }" }, "User"],
    [{ type: "type String { a: Int }" }, "String is built in"],
    [{ type: "enum Query { A }" }, "Query must be an object type"],
    [{ type: "schema { query: User }" }, "only types and directives can be declared"],
    [{ type: 5 }, "must be a string or a list of them"],
    ["type A { a: Int }", "settings.graphql must be an object"],
    [{ resolvers: { Query: { bad: { action: "bad", rootParam: {} } } } }, 'unknown option "rootParam"'],
    [{ resolvers: { Query: { bad: { action: "bad", dataLoader: true } } } }, "dataLoader needs rootParams"],
  ])("is left out and logged: %j", async (graphql, reason) => {
    const app = await startGraphql([serviceOf("bad", graphql, { "bad: Int": one }), ...blog().services]);
    expect(await queriesOf(app)).toEqual(["posts"]);
    expect(app.logged(/left out/)).toEqual([
      expect.stringMatching(`^bad is left out of the GraphQL schema: .*${reason}`),
    ]);
  });

  it("takes those that depend on it along, and is logged once however often the schema is rebuilt", async () => {
    const app = await startGraphql([
      serviceOf("bad", { type: "type Bad" }),
      serviceOf("child", { type: "type Child { bad: Bad }" }, { "child: Child": one }),
      serviceOf("grandchild", {}, { "grandchild: Child": one }),
      ...blog().services,
    ]);
    expect(await queriesOf(app)).toEqual(["posts"]);
    app.broker.createService(serviceOf("late", {}, { "late: Int": one }));
    await expect.poll(() => queriesOf(app)).toEqual(["late", "posts"]);
    expect(app.logged(/left out/).map((line) => line.split(" ")[0])).toEqual(["bad", "child", "grandchild"]);
  });

  it("is blamed for not fitting another's interface", async () => {
    const app = await startGraphql([
      serviceOf("a", { type: "type A implements Node { id: Int }" }, { "a: A": one }),
      serviceOf("nodes", { interface: "interface Node { id: ID }" }, { "node: Node": one }),
      serviceOf("z", { type: "type Z implements Node { other: ID }" }, { "z: Z": one }),
    ]);
    expect(await queriesOf(app)).toEqual(["node"]);
  });

  it("leaves a clear answer when nothing else has types", async () => {
    const app = await startGraphql(serviceOf("bad", { type: "type {" }));
    expect(await app.post("/graphql", { query: "{ __typename }" })).toEqual({
      status: 503,
      body: {
        errors: [
          {
            message: "No running service has GraphQL types that can be served.",
            extensions: { code: 503, type: "GRAPHQL_NO_SCHEMA" },
          },
        ],
      },
    });
  });
});

describe("a clash", () => {
  it.each(["aaa", "zzz"])("leaves out %s, which declares a type or a field of another", async (name) => {
    for (const [graphql, field] of [
      [{ type: "type User { a: Int, b: Int, c: Int, d: Int, e: Int, f: Int }" }, "other: Int"],
      [{ type: "extend type User { name: Int }" }, "other: Int"],
      [{}, "posts(author: ID): [Post!]"],
    ]) {
      const app = await startGraphql([serviceOf(name, graphql, { [field]: one }), ...blog().services]);
      expect(await queriesOf(app)).toEqual(["posts"]);
      expect((await app.query("{ posts(author: 2) { author { name } } }")).data.posts).toEqual([
        { author: { name: "Second" } },
      ]);
      expect(app.logged(/left out/)).toEqual([expect.stringMatching(`^${name} is left out .* clashes with`)]);
    }
  });

  it("drops one service rather than two", async () => {
    const app = await startGraphql([
      serviceOf("a", { type: "type X { a: Int } type Y { a: Int }" }, { "a: Int": one }),
      serviceOf("b", { type: "type X { b: Int }" }, { "b: Int": one }),
      serviceOf("c", { type: "type Y { c: Int }" }, { "c: Int": one }),
    ]);
    expect(await queriesOf(app)).toEqual(["b", "c"]);
  });

  it("is not won by a service that is broken anyway", async () => {
    const app = await startGraphql([
      serviceOf("things", { type: "type Thing { a: Int } type Empty" }, { "a: Int": one }),
      serviceOf("b", { type: "type Thing { b: Int } type Extra { b: Int }" }, { "b: Int": one }),
      serviceOf("c", {}, { "c: Extra": one }),
    ]);
    expect(await queriesOf(app)).toEqual(["b", "c"]);
  });

  it("ends the same way in whatever order the services came", async () => {
    const rivals = ["b", "c"].map((name) =>
      serviceOf(name, { type: `type X { ${name}: Int }` }, { [`${name}: X`]: one }),
    );
    expect(await queriesOf(await startGraphql(rivals))).toEqual(["b"]);
    expect(await queriesOf(await startGraphql(rivals.toReversed()))).toEqual(["b"]);
  });

  it("is none when two services declare the same type", async () => {
    const app = await startGraphql([
      serviceOf("a", { type: 'scalar Day "A page" type Page { next: ID, size: Int }' }, { "a: Page": one }),
      serviceOf("b", { type: "scalar Day type Page {\n size: Int\n next: ID }" }, { "b: Page": one }),
    ]);
    expect(await queriesOf(app)).toEqual(["a", "b"]);
  });
});
