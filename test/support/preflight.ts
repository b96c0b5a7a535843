import { PreflightMixin } from "../../mixins/preflight/index.ts";
import { requestAuthorizations } from "../../mixins/preflight/request-authorizations.ts";

/** A service that answers "todos.can-edit", with a function or always the same. */
export function authorizer(name, answer, schema = {}) {
  const handler = typeof answer === "function" ? answer : () => answer;
  return { name, mixins: [PreflightMixin()], authorizers: { "todos.can-edit": handler }, ...schema };
}

/** `todos.update` behind a preflight that asks "todos.can-edit". `todos.ask` gives the answers to any requests. */
export function askingService({ require, ...options } = {}) {
  return {
    name: "todos",
    mixins: [PreflightMixin(options)],
    actions: {
      update: {
        rest: "PUT /:id",
        params: { id: "number" },
        preflight: (ctx) => requestAuthorizations(ctx, [{ event: "todos.can-edit", params: ctx.params, require }]),
        handler: (ctx) => ({ updated: ctx.params.id }),
      },
      ask: (ctx) => requestAuthorizations(ctx, ctx.params.requests),
    },
  };
}

/** The status that a gateway would give for `todos.update`. */
export const decide = (broker, meta = { user: { id: "u1", scopes: [] } }) =>
  broker.call("todos.update-preflight", { id: 7 }, { meta }).then(
    (allowed) => (allowed ? 200 : 403),
    (error) => error.code,
  );

export const never = () => new Promise(() => {});
