import Ajv2020 from "ajv/dist/2020.js";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { connect, echoes, startMcp, startMcpApart } from "../support/mcp.ts";

/** A tool that returns its params. With `node`, the options of a broker, it runs on that other node. */
async function echoTool(params, node) {
  const services = [echoes("t", { echo: { params } })];
  const app = await (node ? startMcpApart(services, node) : startMcp(services));
  const mcp = await connect(app, { kind: "v1" });
  const [{ inputSchema }] = await mcp.tools();
  const fits = (args) => new Ajv2020({ strict: false, validateFormats: false }).validate(inputSchema, args);
  const issues = async (args) => (await mcp.json("t_echo", args)).error.data;
  return { schema: inputSchema, fits, call: (args) => mcp.json("t_echo", args), issues };
}

const tree = z.object({
  $id: z.number(),
  get children() {
    return z.array(tree).optional();
  },
});

describe("arguments", () => {
  const free = { data: { deep: [1, { x: null }] }, extra: "kept" };

  it.each([
    ["an open object", { data: "object" }, free, free],
    ["no params", undefined, free, free],
    ["nullable", { n: "number|nullable" }, { n: null }, { n: null }],
    ["a default", { n: "number|default:5" }, {}, { n: 5 }],
    ["convert", { n: "number|convert" }, { n: "7" }, { n: 7 }],
    ["a date", { at: "date" }, { at: "2026-01-02T03:04:05Z" }, { at: "2026-01-02T03:04:05.000Z" }],
    ["$$root on an object", { $$root: true, type: "object", props: { n: "number" } }, { n: 1 }, { n: 1 }],
    ["a list at the root", { $$root: true, type: "array", items: "number" }, { input: [1, 2] }, [1, 2]],
    ["a scalar at the root", z.number(), { input: 3 }, 3],
    [
      "a union at the root",
      z.union([z.object({ a: z.number() }), z.object({ b: z.string() })]),
      { input: { b: "x" } },
      { b: "x" },
    ],
    ["an intersection", z.object({ a: z.number() }).and(z.object({ b: z.number() })), { a: 1, b: 2 }, { a: 1, b: 2 }],
    ["a nullable root", z.object({ a: z.number() }).nullable(), { a: 1 }, { a: 1 }],
    ["a tuple", z.object({ at: z.tuple([z.number(), z.string()]) }), { at: [1, "a"] }, { at: [1, "a"] }],
    ["a record at the root", z.record(z.string(), z.number()), { a: 1 }, { a: 1 }],
    [
      "a renamed field under a condition",
      { age: { type: "if", if: "object", ["then"]: { type: "object", props: { $gt: "number" } }, else: "number" } },
      { age: { _gt: 1 } },
      { age: { $gt: 1 } },
    ],
    [
      "a recursive schema",
      tree,
      { _id: 1, children: [{ _id: 2, children: [{ _id: 3 }] }] },
      { $id: 1, children: [{ $id: 2, children: [{ $id: 3 }] }] },
    ],
  ])("fit the tool's schema and reach the action: %s", async (_kind, params, args, received) => {
    const tool = await echoTool(params);
    expect(tool.schema.type).toBe("object");
    expect(Object.keys(tool.schema).filter((key) => key.endsWith("Of"))).toEqual([]);
    expect(JSON.stringify(tool.schema)).not.toMatch(/"\$\w+":|"items":false/);
    expect(tool.fits(args)).toBe(true);
    expect(await tool.call(args)).toEqual(received);
  });

  it.each([
    ["a union", [{ type: "string" }, { type: "number" }], 1, true],
    ["a tuple", { type: "tuple", items: ["string", "number"] }, ["a", 1], [1, "a"]],
    ["a record", { type: "record", key: "string", value: "number" }, { a: 1 }, { a: "1" }],
    ["a list", "string[]", ["a"], [1]],
    ["$$type", { $$type: "object", n: "number" }, { n: 1 }, { n: "1" }],
    ["shorthand bounds", "number|min:1|max:3", 3, 4],
    ["a condition", { type: "if", if: "string", ["then"]: "string|min:2", else: "number" }, "ab", "a"],
  ])("are described down to %s", async (_kind, rule, good, bad) => {
    const tool = await echoTool({ value: rule });
    expect([tool.fits({ value: good }), tool.fits({ value: bad })]).toEqual([true, false]);
  });

  it("are described, and arrive, on another node", async () => {
    const tool = await echoTool({ code: { type: "string", pattern: /^a+$/ }, at: "date" }, {});
    const args = { code: "aa", at: "2026-01-02T03:04:05.000Z" };
    expect([tool.fits(args), tool.fits({ ...args, code: "b" })]).toEqual([true, false]);
    expect(await tool.call(args)).toEqual(args);
  });

  it("are described for a node without this package", async () => {
    const tool = await echoTool({ id: "uuid", code: { type: "string", pattern: /^a/ } }, { middlewares: [] });
    expect(tool.schema).toMatchObject({ properties: { id: { format: "uuid" } }, required: ["id", "code"] });
    expect(tool.schema.properties.code).toEqual({ type: "string" });
  });

  it("are still validated by what the tool's schema could not say", async () => {
    const tool = await echoTool({ password: { type: "string", pattern: /^(?=.*\d).+$/ } });
    expect(tool.schema.properties.password).toEqual({ type: "string", description: "Must match /^(?=.*\\d).+$/" });
    const issues = await tool.issues({ password: "secret" });
    expect(issues).toMatchObject([{ type: "stringPattern", field: "password" }]);
    expect(JSON.stringify(issues)).not.toContain("secret");
  });
});

describe("a wrapped root", () => {
  const lines = { $$root: true, type: "array", items: { type: "object", props: { qty: "number" } } };

  it("is named in issues", async () => {
    const tool = await echoTool(lines);
    expect(await tool.issues({ input: [{ qty: "1" }] })).toMatchObject([
      { field: "input[0].qty", message: "The 'input[0].qty' field must be a number." },
    ]);
    expect(await tool.issues({})).toMatchObject([{ field: "input", message: "The 'input' field must be an array." }]);
  });

  it("refuses an argument beside it, instead of dropping it", async () => {
    const tool = await echoTool(lines);
    expect(await tool.issues({ input: [], note: "x" })).toMatchObject([{ field: "note" }]);
  });

  it("takes a union's fields unwrapped too, also one called input", async () => {
    const tool = await echoTool(z.union([z.object({ input: z.string() }), z.object({ id: z.number() })]));
    expect(tool.schema.required).toEqual(["input_"]);
    expect(await tool.call({ input_: { input: "a" } })).toEqual({ input: "a" });
    expect(await tool.call({ input: "a" })).toEqual({ input: "a" });
  });
});

describe("a property that assistants refuse", () => {
  const params = z.object({
    filter: z.object({ $gt: z.number(), _gt: z.string().optional() }),
    "first name": z.string(),
    data: z.record(z.string(), z.unknown()).optional(),
  });

  it("gets an alias, which is mapped back only where the schema has it", async () => {
    const tool = await echoTool(params);
    const [gt] = tool.schema.properties.filter.required;
    expect(gt).toMatch(/^_gt_[\da-f]{8}$/);
    expect(tool.schema.properties.first_name).toEqual({ type: "string", title: "first name" });
    expect(await tool.call({ filter: { [gt]: 1, _gt: "own" }, first_name: "Ann", data: { first_name: 1 } })).toEqual({
      filter: { $gt: 1, _gt: "own" },
      "first name": "Ann",
      data: { first_name: 1 },
    });
  });

  it("is named by its alias in issues", async () => {
    const zod = await echoTool(params);
    const [gt] = zod.schema.properties.filter.required;
    expect(await zod.issues({ filter: {} })).toMatchObject([{ field: `filter.${gt}` }, { field: "first_name" }]);

    const fastest = await echoTool({ $top: "number" });
    expect(await fastest.issues({})).toMatchObject([{ field: "_top", message: "The '_top' field is required." }]);
  });
});
