import { Errors } from "moleculer";
import { describe, expect, it } from "vitest";
import { McpServerMixin } from "../../index.ts";
import { GraphqlMixin } from "../../mixins/graphql/index.ts";
import { startGateway } from "../support/gateway.ts";
import { connect } from "../support/mcp.ts";

const docs = {
  name: "docs",
  actions: {
    open: { graphql: { query: "open: String" }, handler: () => "open" },
    secret: { auth: "required", graphql: { query: "secret(team: String): String" }, handler: () => "secret" },
  },
};

function refuse() {
  throw new Errors.MoleculerClientError("No rights.", 403, "NO_RIGHTS");
}
const userOf = (req) => (req.headers["x-team"] ? { id: "u1", team: req.headers["x-team"] } : null);

async function start(methods) {
  const app = await startGateway(docs, { mixins: [McpServerMixin(), GraphqlMixin()], methods });
  return { ...app, mcp: (headers) => connect({ url: `${app.url}/mcp` }, { headers }) };
}

describe.each([
  [
    "authorize",
    {
      authenticate: (_ctx, _route, req) => userOf(req),
      authorize: (ctx, _route, req) => req.$action.auth === "required" && !ctx.meta.user && refuse(),
    },
  ],
  [
    "authenticate",
    { authenticate: (ctx, _route, req) => userOf(req) ?? (ctx.params.req.$action.auth ? refuse() : null) },
  ],
])("an %s method that decides by the action", (_name, methods) => {
  it("guards each tool call", async () => {
    const app = await start(methods);
    const [guest, member] = [await app.mcp(), await app.mcp({ "x-team": "a" })];
    expect((await guest.call("docs_open")).content[0].text).toBe("open");
    expect(await guest.json("docs_secret")).toMatchObject({ error: { code: 403, type: "NO_RIGHTS" } });
    expect((await member.call("docs_secret")).content[0].text).toBe("secret");
  });

  it("guards each GraphQL field", async () => {
    const { body } = await (await start(methods)).post("/graphql", { query: "{ secret open }" });
    expect(body).toMatchObject({
      data: { open: "open", secret: null },
      errors: [{ extensions: { type: "NO_RIGHTS" } }],
    });
  });
});

it("shows an authorize method the params of each tool call", async () => {
  const authorize = (_ctx, _route, req) => req.$params.team && req.$params.team !== userOf(req).team && refuse();
  const mcp = await (await start({ authorize })).mcp({ "x-team": "a" });
  expect((await mcp.call("docs_secret", { team: "a" })).content[0].text).toBe("secret");
  expect(await mcp.json("docs_secret", { team: "b" })).toMatchObject({ error: { code: 403 } });
});

it("runs a method that does not look at the action once for a request", async () => {
  let runs = 0;
  await (await start({ authorize: () => ++runs })).post("/graphql", { query: "{ secret open }" });
  expect(runs).toBe(1);
});
