import { Errors } from "moleculer";
import { describe, expect, it } from "vitest";
import { PreflightMixin } from "../../mixins/preflight/index.ts";
import { SECRET, token } from "../support/gateway.ts";
import { blog, serviceOf, startGraphql } from "./blog.ts";

const auth = { secret: SECRET };
const AUTHOR = "{ posts(author: 2) { title author { name } } }";
const typesOf = ({ errors = [] }) => errors.map((error) => error.extensions.type);

describe("access", () => {
  it("holds for a relation as for any call", async () => {
    const { services } = blog({ resolve: { access: { scopes: ["users"] } } });
    const app = await startGraphql(services, { gateway: { auth } });
    expect(await app.query(AUTHOR)).toEqual({
      data: { posts: [{ title: "Two", author: null }] },
      errors: [
        {
          message: "Authentication is required.",
          locations: [{ line: 1, column: 28 }],
          path: ["posts", 0, "author"],
          extensions: { code: 401, type: "NO_TOKEN" },
        },
      ],
    });
    expect(typesOf(await app.query(AUTHOR, {}, { token: token() }))).toEqual(["FORBIDDEN"]);
    expect(await app.query(AUTHOR, {}, { token: token({ scope: "users" }) })).toEqual({
      data: { posts: [{ title: "Two", author: { name: "Second" } }] },
    });
  });

  it("refuses a bad token before anything runs", async () => {
    const app = await startGraphql(blog().services, { gateway: { auth } });
    const answer = await app.post("/graphql", { query: AUTHOR }, { token: "nonsense" });
    expect([answer.status, typesOf(answer.body)]).toEqual([401, ["INVALID_TOKEN"]]);
    expect(answer.headers.get("www-authenticate")).toBe('Bearer error="invalid_token"');
  });

  it("runs the preflight on the keys of a batch", async () => {
    const { users, posts } = blog({ resolve: { preflight: (ctx) => !ctx.params.id.includes(1) } });
    const app = await startGraphql([{ ...users, mixins: [PreflightMixin()] }, posts]);
    expect(typesOf(await app.query(AUTHOR))).toEqual([]);
    expect(typesOf(await app.query("{ posts(author: 1) { author { id } } }"))).toEqual(["FORBIDDEN", "FORBIDDEN"]);
  });

  it("does not let one call's meta reach the next", async () => {
    const seen = (ctx) => {
      const before = ctx.meta.user.id;
      ctx.meta.user.id = "admin";
      return before;
    };
    const service = {
      name: "a",
      actions: { who: { access: "public", graphql: { mutation: "who: ID" }, handler: seen } },
    };
    const app = await startGraphql(service, { gateway: { auth } });
    expect((await app.query("mutation { a: who b: who }", {}, { token: token() })).data).toEqual({
      a: "user-1",
      b: "user-1",
    });
  });
});

describe("the rate limit", () => {
  const limited = (limit, services = serviceOf("a", {}, { "ping: Int": () => 1 })) =>
    startGraphql(services, { gateway: { rateLimit: { limit, window: 60_000 } } });

  it("counts each call once", async () => {
    const answer = await (await limited(3)).query("{ a: ping b: ping c: ping d: ping }");
    expect(answer.data).toEqual({ a: 1, b: 1, c: 1, d: null });
    expect(typesOf(answer)).toEqual(["RATE_LIMIT_EXCEEDED"]);
  });

  it.each(["{ __typename }", "{ broken", "{ unknown }", "{ ping }"])("counts the request %s", async (query) => {
    const app = await limited(2);
    const send = () => app.post("/graphql", { query });
    const answers = [await send(), await send(), await send()];
    expect(answers.map(({ status }) => status === 429)).toEqual([false, false, true]);
    expect(Number(answers[2].headers.get("retry-after"))).toBeGreaterThan(0);
  });

  it("is not hidden by nullIfError", async () => {
    const app = await limited(1, blog({ author: { nullIfError: true } }).services);
    expect(typesOf(await app.query(AUTHOR))).toEqual(["RATE_LIMIT_EXCEEDED"]);
  });
});

describe("errors", () => {
  it("shows a client error with its code, type and data", async () => {
    const fail = () => Promise.reject(new Errors.MoleculerClientError("Sold out", 409, "SOLD_OUT", { left: 0 }));
    const app = await startGraphql(serviceOf("a", {}, { "buy: Int": fail }));
    expect((await app.query("{ buy }")).errors).toMatchObject([
      { message: "Sold out", extensions: { code: 409, type: "SOLD_OUT", data: { left: 0 } } },
    ]);
  });

  it.each([
    ["a thrown error", "n: Int", () => Promise.reject(new Error("connect db-7")), /connect db-7/],
    ["a result of another type", "n: Int", () => "db-7", /field n could not be resolved: Int cannot represent/],
    ["a result that is no list", "n: [Int]", () => ({ host: "db-7" }), /field n could not be resolved/],
    ["missing results", "n: [[Int!]]", () => [[null], [null]], /Cannot return null/],
  ])("answers %s with a general 500, and logs it once", async (_, field, handler, cause) => {
    const app = await startGraphql(serviceOf("a", {}, { [field]: handler }));
    const { body, headers } = await app.post("/graphql", { query: "{ n }" });
    expect(body.errors[0]).toMatchObject({
      message: "Internal Server Error",
      extensions: { code: 500, type: "INTERNAL_ERROR", data: { requestID: headers.get("x-request-id") } },
    });
    expect(JSON.stringify(body)).not.toMatch(/db-7|stack/);
    expect(app.logged(cause)).toHaveLength(1);
  });
});

describe("a submitted secret", () => {
  const accounts = {
    name: "accounts",
    actions: {
      login: {
        params: { password: "string|alphanum|optional" },
        graphql: {
          input: "input Login { user: String!, password: String, pin: Int }",
          enum: "enum Role { USER }",
          query: "login(password: String, pin: Int, role: Role, form: Login, tries: Int! = 1): Int",
        },
        handler: () => 1,
      },
    },
  };
  const withForm = "query($form: Login) { login(form: $form) }";

  it.each([
    ['{ login(password: "s3cret!") }', {}, 422, /validation error/],
    ['{ login(pin: "s3cret") }', {}, 400, /^The value is not valid: Int cannot represent non-integer value\.$/],
    ["{ login(role: s3cret) }", {}, 400, /does not exist in "Role" enum/],
    ['{ login(role: "s3cret") }', {}, 400, /Enum "Role" cannot represent/],
    ['{ login(password: ["s3cret"]) }', {}, 400, /String cannot represent/],
    ['{ login(form: { password: "s3cret" }) }', {}, 400, /required.*user|user.*required/],
    ['{ login(form: { user: "a", password: "s3cret", extra: 1 }) }', {}, 400, /"extra"/],
    ['{ login(form: "s3cret") }', {}, 400, /type "Login"/],
    ['{ login(password "s3cret") }', {}, 400, /^Syntax Error: Expected ":", found String\.$/],
    ['{ login(password: "a" """s3cret""") }', {}, 400, /found BlockString\.$/],
    ['{ login(password: "a\\us3cret") }', {}, 400, /Invalid Unicode escape sequence\.$/],
    ['query($pin: Int = "s3cret") { login(pin: $pin) }', {}, 400, /Int cannot represent/],
    ["query($pin: Int) { login(pin: $pin) }", { pin: "s3cret" }, 400, /^Variable "\$pin" is not valid: Int cannot/],
    ["query($role: Role) { login(role: $role) }", { role: "s3cret" }, 400, /"\$role".*"Role" enum/],
    ["query($pin: Int!) { login(pin: $pin) }", { other: "s3cret" }, 400, /"\$pin".*provided/],
    ["query($n: Int) { login(tries: $n) }", { n: null }, 400, /null/],
    [withForm, { form: { password: "s3cret" } }, 400, /required.*user|user.*required/],
    [withForm, { form: { user: "a", password: "s3cret", extra: 1 } }, 400, /"extra"/],
    [withForm, { form: { user: "a", pin: "s3cret" } }, 400, /"\$form" is not valid at \S*\.pin: Int/],
    [withForm, "{ s3cret", 400, /not valid JSON/],
  ])("is in neither the answer nor the log: %s %j", async (text, variables, code, message) => {
    const app = await startGraphql(accounts);
    const answer = await app.query(text, variables);
    expect(answer.errors).toMatchObject([{ message: expect.stringMatching(message), extensions: { code } }]);
    expect(JSON.stringify([answer, app.broker.logs])).not.toContain("s3cr");
  });
});
