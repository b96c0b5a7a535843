import { type } from "arktype";
import * as v from "valibot";
import { describe, expect, it } from "vitest";
import * as z from "zod";
import * as mini from "zod/mini";
import * as z3 from "zod/v3";
import { compile } from "../../schema/compile.ts";

const AT = "2026-01-02T03:04:05.000Z";
const fields = (result) => result.issues?.map(({ field }) => field);

describe.each([
  {
    library: "Zod",
    order: z.object({ lines: z.array(z.object({ qty: z.number().min(1) })), note: z.string().trim().default("") }),
    secrets: z.strictObject({
      a: z.enum(["x"]),
      b: z.email(),
      c: z.number().max(5),
      d: z.union([z.literal(1), z.null()]),
    }),
    dates: z.object({
      at: z.date(),
      all: z.array(z.date().nullable()),
      either: z.union([z.number(), z.object({ at: z.date() })]),
      text: z.string(),
    }),
  },
  {
    library: "Valibot",
    order: v.object({
      lines: v.array(v.object({ qty: v.pipe(v.number(), v.minValue(1)) })),
      note: v.optional(v.pipe(v.string(), v.trim()), ""),
    }),
    secrets: v.strictObject({
      a: v.picklist(["x"]),
      b: v.pipe(v.string(), v.email()),
      c: v.pipe(v.number(), v.maxValue(5)),
      d: v.union([v.literal(1), v.null()]),
    }),
    dates: v.object({
      at: v.date(),
      all: v.array(v.nullable(v.date())),
      either: v.union([v.number(), v.object({ at: v.date() })]),
      text: v.string(),
    }),
  },
  {
    library: "ArkType",
    order: type({ lines: type({ qty: "number>=1" }).array(), note: "string.trim = ''" }),
    secrets: type({ a: "'x'", b: "string.email", c: "number<=5", d: "1|null" }),
    dates: type({ at: "Date", all: "(Date|null)[]", either: type({ n: "number" }).or({ at: "Date" }), text: "string" }),
  },
])("$library", ({ order, secrets, dates }) => {
  it("gives the sanitized value at once, and leaves the caller's", () => {
    const value = { lines: [{ qty: 1 }], note: " a " };
    expect(compile(order)(value)).toEqual({ value: { lines: [{ qty: 1 }], note: "a" } });
    expect(value.note).toBe(" a ");
  });

  it("gives issues in the common shape", () => {
    const { issues } = compile(order)({ lines: [{ qty: 1 }, { qty: 0 }] });
    const text = expect.any(String);
    expect(issues).toEqual([
      { type: text, field: "lines[1].qty", message: text, expected: expect.anything(), actual: 0 },
    ]);
  });

  it("keeps the submitted value in `actual` alone", () => {
    const { issues } = compile(secrets)({ a: "s3cret", b: 's3cret"', c: 31337, d: "s3cret" });
    expect(fields({ issues })).toEqual(["a", "b", "c", "d"]);
    expect(JSON.stringify(issues.map((issue) => ({ ...issue, actual: null })))).not.toMatch(/s3cret|31337/);
  });

  it("takes ISO text for a date, and for nothing else", () => {
    const value = { at: AT, all: [AT, null], either: { at: AT }, text: AT };
    const at = new Date(AT);
    expect(compile(dates)(value)).toEqual({ value: { at, all: [at, null], either: { at }, text: AT } });
    expect(value).toEqual({ at: AT, all: [AT, null], either: { at: AT }, text: AT });
    expect(fields(compile(dates)({ ...value, at: "tomorrow" }))).toEqual(["at"]);
  });

  it("gives at most `maxIssues` issues for a long list of faults", () => {
    expect(compile(order, { maxIssues: 3 })({ lines: Array(10).fill(1) }).issues).toHaveLength(3);
    const { issues } = compile(order)({ lines: Array(200_000).fill(1) });
    expect(issues.length).toBeLessThanOrEqual(100);
    expect(issues[0].field).toBe("lines[0]");
  });
});

describe("Zod", () => {
  it.each([
    ["an async function", (lookUp) => async (name) => lookUp(name)],
    ["a function that gives a promise", (lookUp) => (name) => Promise.resolve(lookUp(name))],
    ["a sync function", (lookUp) => lookUp],
  ])("runs a refinement once that is %s", async (_name, refinement) => {
    const asked = [];
    const check = compile(
      z.object({ at: z.date(), name: z.string().refine(refinement((name) => asked.push(name) === 1)) }),
    );
    expect(await check({ at: AT, name: "a" })).toEqual({ value: { at: new Date(AT), name: "a" } });
    expect(fields(await check({ at: AT, name: "b" }))).toEqual(["name"]);
    expect(asked).toEqual(["a", "b"]);
  });

  it("runs compiled, also below a refinement", async () => {
    const isCompiled = () => new Error("Where?").stack.includes("compileFn");
    const probe = z.object({ compiled: z.boolean().overwrite(isCompiled) });
    const refined = z.object({ one: probe.refine(() => true), all: z.array(probe).min(1) }).refine(async () => true);
    const [before, after] = [{ compiled: false }, { compiled: true }];
    expect(compile(probe)(before)).toEqual({ value: after });
    expect(await compile(refined)({ one: before, all: [before] })).toEqual({ value: { one: after, all: [after] } });
    expect(fields(await compile(refined)({ one: { compiled: 1 }, all: [] }))).toEqual(["one.compiled", "all"]);
  });

  it("gives no promise for sync refinements and transforms", () => {
    const schema = z.string().refine(Boolean).transform(Number);
    expect(compile(schema)("1")).toEqual({ value: 1 });
  });

  it("takes ISO dates in every kind of container", () => {
    const tree = z.object({
      at: z.date(),
      get below() {
        return z.array(tree).default(() => []);
      },
    });
    const list = z.lazy(() => z.object({ at: z.date(), next: list.optional() }));
    const event = z.discriminatedUnion("kind", [
      z.object({ kind: z.literal("a"), at: z.string() }),
      z.object({ kind: z.literal("b"), at: z.date() }),
    ]);
    const at = new Date(AT);
    const cases = [
      [tree, { at: AT, below: [{ at: AT }] }, { at, below: [{ at, below: [] }] }],
      [list, { at: AT, next: { at: AT } }, { at, next: { at } }],
      [
        z.array(event),
        [
          { kind: "a", at: AT },
          { kind: "b", at: AT },
        ],
        [
          { kind: "a", at: AT },
          { kind: "b", at },
        ],
      ],
      [z.tuple([z.string()], z.date()), [AT, AT], [AT, at]],
      [z.record(z.string(), z.date().optional()), { a: AT }, { a: at }],
      [z.preprocess((value) => value, z.date()), AT, at],
      [mini.object({ at: mini.optional(mini.date()) }), { at: AT }, { at }],
    ];
    for (const [schema, value, expected] of cases) expect(compile(schema)(value)).toEqual({ value: expected });
    expect(compile(z.date().max(new Date(0)))(AT).issues).toMatchObject([{ type: "too_big" }]);
  });

  it("keeps a preprocess from the caller's value", () => {
    const value = { n: 1 };
    const schema = z.preprocess((input) => Object.assign(input, { n: 2 }), z.object({ n: z.number() }));
    expect([compile(schema)(value), value]).toEqual([{ value: { n: 2 } }, { n: 1 }]);
  });

  it("gives an issue for a value that is too deep", () => {
    const nested = z.lazy(() => z.array(nested));
    const value = JSON.parse(`${"[".repeat(50_000)}${"]".repeat(50_000)}`);
    expect(compile(nested)(value).issues).toMatchObject([{ type: "maxDepth" }]);
  });
});

describe("other schemas", () => {
  it("awaits an async Valibot schema", async () => {
    const check = compile(
      v.objectAsync({
        n: v.pipeAsync(
          v.number(),
          v.checkAsync(async (n) => n > 0, "Too low"),
        ),
      }),
    );
    expect(await check({ n: 0 })).toEqual({ issues: [{ type: "check", field: "n", message: "Too low", actual: 0 }] });
  });

  it("does not take ISO text for any object in ArkType", () => {
    expect(fields(compile(type({ a: "object", b: "object|null" }))({ a: AT, b: AT }))).toEqual(["a", "b"]);
  });

  it("takes ISO text for a date in Zod 3", () => {
    expect(compile(z3.object({ at: z3.date() }))({ at: AT })).toEqual({ value: { at: new Date(AT) } });
  });

  it("keeps an ArkType morph from the caller's value", () => {
    const value = { list: [2, 1] };
    const check = compile(type({ list: type("number[]").pipe((list) => list.sort((a, b) => a - b)) }));
    expect([check(value), value]).toEqual([{ value: { list: [1, 2] } }, { list: [2, 1] }]);
  });

  it("takes the value out of an unknown library's message", () => {
    const validate = ({ a }) => ({ issues: [{ message: `Cannot use '${a}'`, path: [{ key: "a" }] }] });
    const check = compile({ "~standard": { version: 1, vendor: "other", validate } });
    expect(check({ a: "s3cret" }).issues).toEqual([
      { type: "invalid", field: "a", message: "Cannot use the value", actual: "s3cret" },
    ]);
  });

  it("tries the user's validators first, and limits their issues", () => {
    const issues = Array(5).fill({ type: "never", message: "No" });
    const validators = [{ name: "never", accepts: () => true, compile: () => () => ({ issues }) }];
    expect(compile({ a: "any" }, { validators, maxIssues: 2 })({ a: 1 }).issues).toHaveLength(2);
  });
});
