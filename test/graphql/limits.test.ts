import { buildClientSchema, getIntrospectionQuery } from "graphql";
import { describe, expect, it } from "vitest";
import { blog, serviceOf, startGraphql } from "./blog.ts";

const times = (count, write) => Array.from({ length: count }, (_, index) => write(index)).join(" ");
const nested = (pairs) => `{ posts ${"{ author { posts ".repeat(pairs)}{ id }${" } }".repeat(pairs)} }`;
const exceeded = ({ errors = [] }) => errors.map((error) => error.extensions.data?.exceeded ?? error.extensions.type);
const doubling = (type) => times(40, (n) => `fragment F${n} on ${type} { ...F${n + 1} ...F${n + 1} }`);

describe("the limits of a document", () => {
  it("lets a query reach the depth limit, and names it one level further", async () => {
    const app = await startGraphql(blog().services, { graphql: { limits: { depth: 4 } } });
    expect(exceeded(await app.query(nested(1)))).toEqual([]);
    const query = "{ posts { author { ...A } } } fragment A on User { ... { posts { author { id } } } }";
    expect(await app.post("/graphql", { query })).toEqual({
      status: 400,
      body: {
        errors: [
          {
            message: "The query is nested deeper than the depth limit of 4 levels.",
            extensions: { code: 400, type: "GRAPHQL_LIMIT_EXCEEDED", data: { exceeded: "depth", limit: 4 } },
          },
        ],
      },
    });
  });

  it.each([
    ["deep fields", nested(5), "depth"],
    ["thousands of open braces", "{a".repeat(4000), "depth"],
    ["thousands of open lists", `{ posts(author: ${"[".repeat(9000)}`, "TOO_DEEP"],
    ["a deep variable type", `query($a: ${"[".repeat(9000)}`, "TOO_DEEP"],
    ["many tokens", `{ posts(author: [${times(20_000, () => "1")}]) { id } }`, "tokens"],
    ["many aliases", `{ ${times(501, (n) => `a${n}: __typename`)} }`, "fields"],
    ["many operations", times(300, (n) => `query Q${n} { posts { id } }`), "fields"],
    ["fragments that double", `{ ...F0 } ${doubling("Query")}`, "fields"],
    ["unused fragments that double", `{ __typename } ${doubling("Query")}`, "fields"],
    ["introspection that doubles", `{ __schema { ...F0 } } ${doubling("__Schema")}`, "fields"],
    ["a long alias", `{ posts { ${"a".repeat(300)}: id } }`, "name"],
    ["a cycle", "{ ...A } fragment A on Query { ...B } fragment B on Query { ...A }", "GRAPHQL_VALIDATION_FAILED"],
  ])("refuses %s before any call", async (_, text, limit) => {
    const { services, calls } = blog();
    const answer = await (await startGraphql(services)).query(text);
    expect([exceeded(answer), answer.data, calls]).toEqual([[limit], undefined, []]);
  });

  it("lets tools read the schema, however low depth and fields are", async () => {
    const app = await startGraphql(blog().services, { graphql: { limits: { depth: 2, fields: 3 } } });
    const { data } = await app.query(getIntrospectionQuery());
    expect(Object.keys(buildClientSchema(data).getType("User").getFields())).toEqual(["id", "name", "posts"]);
  });

  it("still says where an error is", async () => {
    const app = await startGraphql(blog().services);
    expect((await app.query("{\n posts {\n  nope } }")).errors[0].locations).toEqual([{ line: 3, column: 3 }]);
    expect((await app.query("{\n ? }")).errors[0].locations).toEqual([{ line: 2, column: 2 }]);
  });
});

describe("the limits of an execution", () => {
  it("stops calling at the limit, and keeps what it has", async () => {
    let calls = 0;
    const app = await startGraphql(serviceOf("a", {}, { "n: Int": () => ++calls }), {
      graphql: { limits: { calls: 2 } },
    });
    const answer = await app.query("{ a: n b: n c: n }");
    expect([answer.data, exceeded(answer), calls]).toEqual([{ a: 1, b: 2, c: null }, ["calls"], 2]);
  });

  const ids = Array.from({ length: 100 }, (_, id) => id);
  const everyone = () => {
    const graphql = {
      type: "type Person { id: Int, bio: String, friends(except: [Int]): [Person] }",
      resolvers: { Person: { friends: { action: "get", rootParams: { friends: "ids" }, dataLoader: true } } },
    };
    const person = (id) => ({ id, bio: "a".repeat(100_000), friends: ids });
    const service = serviceOf("people", graphql, { "me: Person": () => person(0) });
    service.actions.get = (ctx) => ctx.params.ids.map(person);
    return service;
  };

  it.each([
    ["a cached batch", "{ me { friends { friends { friends { friends { friends { id } } } } } } }"],
    ["long strings", "{ me { friends { friends { bio } } } }"],
    ["a large argument", "query($all: [Int]) { me { friends { friends(except: $all) { id } } } }"],
  ])("refuses an answer that multiplies %s, and goes on serving", async (_, text) => {
    const app = await startGraphql(everyone());
    expect(exceeded(await app.query(text, { all: Array(5000).fill(1) }))).toEqual(["values"]);
    expect((await app.query("{ me { friends { friends { id } } } }")).data.me.friends[99].friends).toHaveLength(100);
  });
});
