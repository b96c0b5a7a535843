import { GraphqlMixin } from "../../mixins/graphql/index.ts";
import { startGateway } from "../support/gateway.ts";

/** A gateway with GraphQL. `query(text, variables?, init?)` gives the body of the answer. */
export async function startGraphql(services, { graphql, ...options } = {}) {
  const app = await startGateway(services, { ...options, mixins: [GraphqlMixin(graphql)] });
  const query = async (text, variables, init) => (await app.post("/graphql", { query: text, variables }, init)).body;
  const logged = (pattern) => app.broker.logs.map(({ text }) => text).filter((text) => pattern.test(text));
  return { ...app, query, logged };
}

/** A service with one action for each query field, by its declaration. */
export function serviceOf(name, graphql, fields = {}) {
  const actions = Object.entries(fields).map(([query, handler]) => [
    /\w+/.exec(query)[0],
    { graphql: { query }, handler },
  ]);
  return { name, settings: { graphql }, actions: Object.fromEntries(actions) };
}

/** Two services whose types refer to each other. `calls` gets the params of each call of `users.resolve`. */
export function blog({ author = {}, resolve = {} } = {}) {
  const calls = [];
  const people = [
    { id: 1, name: "First" },
    { id: 2, name: "Second" },
  ];
  const articles = [
    { id: 1, title: "One", author: 1, voters: [2, 1] },
    { id: 2, title: "Two", author: 2, voters: [] },
    { id: 3, title: "Three", author: 1, voters: [2, 9] },
  ];
  const users = {
    name: "users",
    settings: {
      graphql: {
        type: "type User { id: ID!, name: String!, posts: [Post!] }",
        resolvers: { User: { posts: { action: "posts.list", rootParams: { id: "author" } } } },
      },
    },
    actions: {
      resolve: {
        params: { id: "number[]", loud: "boolean|optional" },
        handler({ params }) {
          calls.push(params);
          const found = params.id.map((id) => people.find((user) => user.id === id));
          return found.map((user) => (user && params.loud ? { ...user, name: user.name.toUpperCase() } : user));
        },
        ...resolve,
      },
      rename: {
        params: { id: "number", name: "string|min:2" },
        graphql: { mutation: "rename(id: ID!, name: String!): Post" },
        handler({ params }) {
          people[params.id - 1] = { ...params };
          return articles.find((post) => post.author === params.id);
        },
      },
    },
  };
  const posts = {
    name: "posts",
    settings: {
      graphql: {
        type: "type Post { id: ID!, title: String!, author(loud: Boolean): User, voters: [User] }",
        resolvers: {
          Post: {
            author: { action: "users.resolve", rootParams: { author: "id" }, dataLoader: true, ...author },
            voters: { action: "users.resolve", rootParams: { voters: "id" }, dataLoader: true },
          },
        },
      },
    },
    actions: {
      list: {
        access: "public",
        params: { author: "number|optional" },
        graphql: { query: "posts(author: ID): [Post!]" },
        handler: ({ params }) => articles.filter((post) => post.author === (params.author ?? post.author)),
      },
    },
  };
  return { users, posts, services: [users, posts], calls };
}
