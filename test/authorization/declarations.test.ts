import { Service } from "moleculer";
import { describe, expect, it } from "vitest";
import { PreflightMixin } from "../../mixins/preflight/index.ts";
import { requestAuthorizations } from "../../mixins/preflight/request-authorizations.ts";
import { createBroker, startBroker } from "../support/brokers.ts";

const handler = () => true;
const guarded = (schema) => ({ name: "todos", mixins: [PreflightMixin()], ...schema });

describe("a service refuses to start", () => {
  it.each([
    [
      "with a preflight but no mixin",
      { name: "todos", actions: { get: { preflight: handler, handler } } },
      /PreflightMixin/,
    ],
    ["with authorizers but no mixin", { name: "todos", authorizers: { "a.b": handler } }, /PreflightMixin/],
    [
      "with an unguarded route",
      guarded({ actions: { get: { rest: "GET /", handler } } }),
      /todos\.get: .*Add a preflight/,
    ],
    [
      "with a preflight that is no function",
      guarded({ actions: { get: { preflight: true, handler } } }),
      /todos\.get: preflight must/,
    ],
    [
      "with a misspelt access rule",
      guarded({ actions: { get: { access: "private", handler } } }),
      /todos\.get.*access must/,
    ],
    [
      "with an action where the preflight action goes",
      guarded({ actions: { get: { preflight: handler, handler }, "get-preflight": handler } }),
      /"get-preflight" is in the way/,
    ],
    [
      "with a misspelt authorizer",
      guarded({ authorizers: { "a.b": { param: {}, handler } } }),
      /"a\.b" in authorizers must/,
    ],
    [
      "with one name in two places",
      guarded({ authorizers: { "a.b": handler }, events: { "a.b": handler } }),
      /both in events/,
    ],
  ])("%s", (_case, schema, message) => {
    expect(() => createBroker([schema])).toThrow(message);
  });
});

it("starts with routes that say who may call them, and with the mixin given twice", async () => {
  const actions = {
    open: { rest: { method: "GET", path: "/open", authorization: false }, handler },
    mine: { rest: "GET /mine", access: "authenticated", handler },
    edit: { name: "rename", rest: "PUT /", preflight: { handler }, handler },
  };
  const broker = await startBroker([guarded({ mixins: [PreflightMixin(), { mixins: [PreflightMixin()] }], actions })]);
  expect(await broker.call("todos.rename-preflight")).toBe(true);
});

it("starts a class whose parent has parsed a guarded schema too", async () => {
  const schemaOf = (name) => guarded({ name, actions: { edit: { preflight: handler, handler } } });
  class Todos extends Service {
    constructor(broker) {
      super(broker);
      this.parseServiceSchema(schemaOf("todos"));
    }
  }
  class Chores extends Todos {
    constructor(broker) {
      super(broker);
      this.parseServiceSchema(schemaOf("chores"));
    }
  }
  const broker = await startBroker([Chores]);
  expect(await broker.call("chores.edit-preflight")).toBe(true);
});

it("names a misspelt option", () => {
  expect(() => PreflightMixin({ timeOut: 5 })).toThrow('PreflightMixin: unknown option "timeOut".');
});

it("says what to add when a service without the mixin asks", async () => {
  const broker = await startBroker([{ name: "todos", actions: { ask: (ctx) => requestAuthorizations(ctx, []) } }]);
  await expect(broker.call("todos.ask")).rejects.toThrow("todos: requestAuthorizations needs PreflightMixin()");
});
