import { describe, expect, it } from "vitest";
import { PreflightMixin } from "../../mixins/preflight/index.ts";
import { startBroker } from "../support/brokers.ts";
import { spelt } from "../support/versions.ts";
import { documentAction, faultsOf, operationsOf, routesOf, sendAsDocumented, startDocumented } from "./document.ts";

const handler = (ctx) => ({ action: ctx.action.name, ...ctx.params });
const todos = (actions, keys) => ({ name: "todos", actions, ...keys });
const idsOf = (document) =>
  Object.fromEntries(operationsOf(document).map((o) => [`${o.method} ${o.path}`, o.operationId]));
const withRoutes = (...routes) => ({ settings: { routes } });

describe("the routes of the document", () => {
  it("are those that lead to an action, and no others", async () => {
    const actions = {
      list: { rest: "GET /", access: "public", handler },
      guarded: { rest: "POST /", preflight: () => true, handler },
      withoutRoute: handler,
      hidden: { rest: "GET /hidden", visibility: "public", access: "public", handler },
      barred: { rest: "GET /barred", access: "public", handler },
      purge: { rest: "PURGE /", access: "public", handler },
    };
    const aliases = { "GET /ping": (_req, res) => res.end(), "GET /gone": "nobody.home", "GET /all": "todos.list" };
    const route = { path: "/api", autoAliases: true, blacklist: ["todos.barred"], aliases };
    const app = await startDocumented(todos(actions, { mixins: [PreflightMixin()] }), withRoutes(route));
    expect(routesOf(await app.document())).toEqual(["GET /api/all", "GET /api/todos", "POST /api/todos"]);
  });

  it("are none on a gateway with no services", async () => {
    const app = await startDocumented([]);
    expect(await app.document()).toMatchObject({ openapi: "3.1.0", info: { title: "api", version: "1" }, paths: {} });
  });

  it("give an alias for any method the usual five, each of which works", async () => {
    const { app, document } = await documentAction({ rest: "/:id", params: { id: "number", n: "number" } });
    expect(operationsOf(document).map(({ method }) => method)).toEqual(["GET", "POST", "PUT", "PATCH", "DELETE"]);
    for (const operation of operationsOf(document)) {
      const [values, init] = operation.requestBody ? [{ id: 1 }, { body: { n: 2 } }] : [{ id: 1, n: 2 }];
      expect((await sendAsDocumented(app, document, operation, values, init)).body).toEqual({ id: 1, n: 2 });
    }
  });

  it("give an action that is served under its name GET and POST", async () => {
    const app = await startDocumented(todos({ list: handler }), withRoutes({ path: "/rpc" }));
    expect(routesOf(await app.document())).toEqual(["GET /rpc/todos/list", "POST /rpc/todos/list"]);
  });

  it("name the action that really answers where routes overlap", async () => {
    const actions = {
      any: { rest: "/:id", handler },
      deep: { rest: spelt("DELETE /*rest"), handler },
      get: { rest: "GET /:key", handler },
    };
    const app = await startDocumented(todos(actions));
    const document = await app.document();
    expect(Object.keys(document.paths)).toHaveLength(1);
    for (const operation of operationsOf(document)) {
      const { body } = await sendAsDocumented(app, document, operation, { [operation.parameters[0].name]: "x" });
      expect(operation.summary).toBe(body.action);
    }
  });

  it("share a path whose parameters differ only in name, each with its own schema", async () => {
    const actions = {
      get: { rest: "GET /:id", params: { id: "number" }, handler },
      remove: { rest: "DELETE /:todoId", params: { todoId: "uuid" }, handler },
    };
    const { paths } = await (await startDocumented(todos(actions))).document();
    expect(Object.keys(paths)).toEqual(["/api/todos/{id}"]);
    expect(paths["/api/todos/{id}"].delete.parameters).toMatchObject([{ name: "id", schema: { format: "uuid" } }]);
  });

  it("carry descriptions and tags", async () => {
    const actions = { list: { rest: "GET /", description: "List todos\n\nNewest first.", handler } };
    const app = await startDocumented(todos(actions, { version: 2, metadata: { description: "Things to do" } }));
    const document = await app.document();
    expect(document.tags).toEqual([{ name: "v2.todos", description: "Things to do" }]);
    expect(document.paths["/api/v2/todos"].get).toMatchObject({
      operationId: "v2.todos.list",
      tags: ["v2.todos"],
      summary: "List todos",
      description: "List todos\n\nNewest first.",
    });
  });
});

describe("operation IDs", () => {
  it("are the action's name, with the method and path for its further routes", async () => {
    const rest = ["PUT /:id", "PATCH /:id", "PUT /a-b", "PUT /a/b"];
    const app = await startDocumented(todos({ update: { rest, handler } }));
    expect(idsOf(await app.document())).toEqual({
      "PUT /api/todos/{id}": "todos.update",
      "PATCH /api/todos/{id}": "todos.update_patch_api_todos_id",
      "PUT /api/todos/a-b": "todos.update_put_api_todos_a_b",
      "PUT /api/todos/a/b": "todos.update_put_api_todos_a_b_2",
    });
  });

  it("come with the same document, whatever the order in which services start", async () => {
    const services = ["a", "b", "c"].map((name) => ({ name, actions: { run: { rest: ["GET /", "PUT /"], handler } } }));
    const [first, second] = [await startDocumented(services), await startDocumented(services.toReversed())];
    expect(JSON.stringify(await second.document())).toBe(JSON.stringify(await first.document()));
  });
});

describe("the document over time", () => {
  it("follows services and routes as they come and go", async () => {
    const app = await startDocumented([]);
    const routes = async () => routesOf(await app.document());
    const service = app.broker.createService(todos({ list: { rest: "GET /", handler } }));
    await expect.poll(routes).toEqual(["GET /api/todos"]);

    app.service.addRoute({ path: "/old", aliases: { "GET /all": "todos.list" } });
    expect(await routes()).toEqual(["GET /api/todos", "GET /old/all"]);
    app.service.removeRoute("/old");
    expect(await routes()).toEqual(["GET /api/todos"]);
    await app.broker.destroyService(service);
    expect(await routes()).toEqual([]);
  });

  it("is built by the first request after a change, and by no other", async () => {
    let reads = 0;
    const app = await startDocumented(todos({ list: { rest: "GET /", handler } }));
    // An operation that has not changed is kept, but each build reads the tags.
    const { service } = app.broker.registry.getActionEndpoints("todos.list").endpoints[0];
    Object.defineProperty(service.metadata, "description", { get: () => `Read ${++reads} times` });
    const summary = async () => (await app.document()).tags[0].description;
    expect([await summary(), await summary()]).toEqual(["Read 1 times", "Read 1 times"]);
    app.service.addRoute({ path: "/a", aliases: { "GET /": (_req, res) => res.end() } });
    app.service.addRoute({ path: "/b", aliases: { "GET /": (_req, res) => res.end() } });
    expect([await summary(), await summary()]).toEqual(["Read 2 times", "Read 2 times"]);
  });
});

describe("one action that two nodes declare differently", () => {
  it("have all their routes, a request that suits both, and the result of either", async () => {
    const broker = { transporter: "Fake", namespace: "two-releases", transit: { serviceChangedDebounceTime: 0 } };
    const serviceWith = (create) => todos({ create: { handler: () => ({ id: 1 }), ...create } });
    const old = serviceWith({ rest: "POST /", params: { title: "string" }, returns: { id: "number" } });
    const next = serviceWith({
      rest: ["POST /", "POST /new"],
      params: { title: "string", due: "number" },
      returns: { id: "number", late: "boolean|default:false" },
    });
    const app = await startDocumented(old, { broker });
    await startBroker([next], broker);
    await expect.poll(async () => routesOf(await app.document())).toEqual(["POST /api/todos", "POST /api/todos/new"]);

    const document = await app.document();
    const { requestBody, responses } = document.paths["/api/todos"].post;
    const faults = ({ content }, value) => faultsOf(document, content["application/json"].schema, value);
    expect(faults(requestBody, { title: "a" })).not.toEqual([]);
    expect(faults(requestBody, { title: "a", due: 1 })).toEqual([]);
    const answers = [];
    while (answers.length < 2) answers.push((await app.post("/api/todos", { title: "a", due: 1 })).body);
    expect(answers.flatMap((answer) => faults(responses[200], answer))).toEqual([]);
    expect(faults(responses[200], { id: 1, late: false })).toEqual([]);
  });
});
