import { buildClientSchema, getIntrospectionQuery, validateSchema } from "graphql";
import { describe, expect, it } from "vitest";
import { serviceOf, startGraphql } from "./blog.ts";

describe("what a service declares", () => {
  it("serves every kind of type, from settings and from actions, as strings or lists", async () => {
    const app = await startGraphql({
      name: "zoo",
      settings: {
        graphql: {
          interface: "interface Animal { name: String }",
          type: ["type Cat implements Animal { name: String, size: Size }", "type Keeper { shift: Int }", "# none"],
          enum: "enum Size { SMALL LARGE }",
          query: '"Everyone here: (all)" residents: [Resident] # in no order',
          resolvers: { Size: { SMALL: 1, LARGE: 2 }, Query: { residents: { action: "residents" } } },
        },
      },
      actions: {
        residents: {
          graphql: { union: "union Resident = Cat | Keeper" },
          handler: () => [
            { __typename: "Cat", name: "Tabby", size: 2 },
            { __typename: "Keeper", shift: 3 },
          ],
        },
        adopt: {
          graphql: {
            input: "input NewCat { name: String, size: Size = SMALL }",
            mutation: ["adopt(cat: NewCat!): Cat", "rescue(cat: NewCat!): Cat"],
          },
          handler: ({ params: { cat } }) => ({ name: `${cat.name} of size ${cat.size}`, size: cat.size }),
        },
      },
    });
    expect(
      await app.query("{ residents { ... on Animal { name } ... on Cat { size } ... on Keeper { shift } } }"),
    ).toEqual({
      data: { residents: [{ name: "Tabby", size: "LARGE" }, { shift: 3 }] },
    });
    expect(
      await app.query('mutation { adopt(cat: { name: "A" }) { name } rescue(cat: { size: LARGE }) { size } }'),
    ).toEqual({
      data: { adopt: { name: "A of size 1" }, rescue: { size: "LARGE" } },
    });
    expect(app.logged(/GraphQL/)).toEqual([]);
  });

  it("shows a client one whole schema of services that share no type", async () => {
    const serviceWith = (name, kind, member) =>
      serviceOf(
        name,
        { interface: `interface ${kind} { size: Float }`, type: `type ${member} implements ${kind} { size: Float }` },
        { [`${name}: ${kind}`]: () => ({ __typename: member, size: 1.5 }) },
      );
    const app = await startGraphql([serviceWith("zoo", "Animal", "Cat"), serviceWith("garden", "Plant", "Fern")]);
    const schema = buildClientSchema((await app.query(getIntrospectionQuery())).data);
    expect(validateSchema(schema)).toEqual([]);
    expect(await app.query('{ __type(name: "Plant") { possibleTypes { name } } }')).toEqual({
      data: { __type: { possibleTypes: [{ name: "Fern" }] } },
    });
    expect(await app.query("{ zoo { ... on Cat { size } } garden { ... on Fern { size } } }")).toEqual({
      data: { zoo: { size: 1.5 }, garden: { size: 1.5 } },
    });
  });

  it("lets a service extend another's type, and write Query out", async () => {
    const app = await startGraphql([
      serviceOf("users", { type: "type User { id: Int }" }, { "me: User": () => ({ id: 4 }) }),
      {
        name: "scores",
        settings: {
          graphql: {
            type: "extend type User { score: Int } type Query { best: Int }",
            resolvers: {
              User: { score: { action: "of", rootParams: { id: "user" } } },
              Query: { best: { action: "of", params: { user: 9 } } },
            },
          },
        },
        actions: { of: (ctx) => ctx.params.user * 10 },
      },
    ]);
    expect(await app.query("{ me { score } best }")).toEqual({ data: { me: { score: 40 }, best: 90 } });
  });

  it("serves a schema that has only mutations", async () => {
    const app = await startGraphql({
      name: "a",
      actions: { go: { graphql: { mutation: "go: Int" }, handler: () => 1 } },
    });
    expect(await app.query("mutation { go }")).toEqual({ data: { go: 1 } });
  });

  it("leaves out the field of an action that is not published", async () => {
    const service = serviceOf("a", {}, { "open: Int": () => 1, "hidden: Int": () => 2 });
    service.actions.hidden.visibility = "public";
    const app = await startGraphql(service);
    expect((await app.query('{ __type(name: "Query") { fields { name } } }')).data.__type.fields).toEqual([
      { name: "open" },
    ]);
  });

  it("writes a date as ISO 8601 text, also for a scalar that the gateway declares", async () => {
    const app = await startGraphql(
      serviceOf("a", {}, { "days: [String]": () => [new Date(0)], "day: Date": () => new Date(0) }),
      { settings: { graphql: { type: "scalar Date" } } },
    );
    const day = "1970-01-01T00:00:00.000Z";
    expect(await app.query("{ days day }")).toEqual({ data: { days: [day], day } });
  });

  it("runs the functions of a service on its own node, but none for a root field", async () => {
    const graphql = {
      type: "type Cat { name: String, shout: String } union Pet = Cat",
      query: "secret: Int",
      resolvers: {
        Cat: { shout: (cat) => cat.name.toUpperCase() },
        Pet: { __resolveType: () => "Cat" },
        Query: { secret: () => 1 },
      },
    };
    const app = await startGraphql(serviceOf("zoo", graphql, { "pet: Pet": () => ({ name: "Tabby" }) }));
    expect(await app.query("{ pet { ... on Cat { shout } } secret }")).toEqual({
      data: { pet: { shout: "TABBY" }, secret: null },
    });
    expect(app.logged(/GraphQL/)).toEqual([
      "GraphQL of zoo: the resolver of Cat.shout is a function, which a gateway on another node cannot run.",
      "GraphQL of zoo: the resolver of Pet.__resolveType is a function, which a gateway on another node cannot run.",
      "GraphQL of zoo: the resolver of Query.secret is ignored: a function would pass by the gateway's policy.",
      "GraphQL of zoo: Query.secret has no action to resolve it.",
    ]);
  });

  it.each([
    [{ subscription: "changed: Int" }, "subscription in settings.graphql is not supported"],
    [{ type: "type Subscription { changed: Int }" }, "the type Subscription in settings.graphql is not supported"],
    [{ resolvers: { Query: { ping: { action: "ping", fileUploadArg: "file" } } } }, "fileUploadArg in resolvers.Query"],
    [{ type: "directive @auth on FIELD_DEFINITION" }, "the directive @auth has no effect"],
    [{ type: "scalar Day", resolvers: { Day: { serialize: String } } }, "custom scalars are not supported"],
    [{ resolvers: { Query: { pong: { action: "ping" } } } }, "Query.pong is ignored: the schema has no such field"],
    [{ querys: "a: Int" }, "querys in settings.graphql is not supported"],
  ])("logs %j, and serves the rest", async (graphql, line) => {
    const app = await startGraphql(serviceOf("a", graphql, { "ping: Int": () => 1 }));
    expect(await app.query("{ ping }")).toEqual({ data: { ping: 1 } });
    expect(app.logged(/GraphQL/)).toEqual([expect.stringContaining(line)]);
  });
});
