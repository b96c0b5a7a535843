import { type } from "arktype";
import * as fc from "fast-check";
import * as v from "valibot";
import { expect, it } from "vitest";
import { z } from "zod";
import { describeForeignParams } from "../../schema/foreign.ts";
import { toJsonSchema } from "../../schema/to-json-schema.ts";

const received = (params) => describeForeignParams(JSON.parse(JSON.stringify({ params })).params);

it("describes what survives as the owner would", () => {
  const params = {
    $$strict: true,
    id: "number|integer|convert",
    tags: "string[]|optional",
    code: { type: "string", pattern: "^[a-z]+$", description: "A code" },
    either: ["string|optional", "number|optional"],
    point: { type: "tuple", items: ["number", "number"] },
    scores: { type: "record", value: "number" },
    home: { $$type: "object|optional", zip: "string" },
    options: { type: "object", default: { quiet: true } },
    state: { type: "equal", value: "open", strict: true },
  };
  expect(received(params)).toEqual(toJsonSchema(params));
  expect(received({ $$root: true, type: "array", items: "number" })).toMatchObject({ items: { type: "number" } });
});

it.each([
  ["a RegExp", { type: "string", min: 2, pattern: /^a/ }, { type: "string", minLength: 2 }],
  ["a currency's RegExp", { type: "currency", customRegex: /^\d+ kr$/ }, { type: "string" }],
  ["Infinity", { type: "number", min: 0, max: Infinity }, { type: "number", minimum: 0 }],
  ["custom checks", { type: "number", custom: ["even", (n) => n] }, { type: "number" }],
  ["a class", { type: "class", instanceOf: Map, description: "Lookup" }, { description: "Lookup" }],
  ["an option that makes no sense", { type: "number", min: "low" }, { type: "number" }],
  ["an alias of its node's", "username|max:9", {}],
  ["a nested alias", { type: "array", items: "username", max: 3 }, { type: "array", maxItems: 3 }],
])("leaves out %s, and keeps the rest", (_what, rule, expected) => {
  expect(received({ lost: rule, page: "number" }).properties).toEqual({ lost: expected, page: { type: "number" } });
});

it("does not demand a field whose rule it cannot read", () => {
  expect(received({ nickname: "optionalName", page: "number" }).required).toEqual(["page"]);
});

it.each([
  ["Zod", z.object({ n: z.number() })],
  ["Valibot", v.object({ n: v.number() })],
  ["ArkType", type({ n: "number" })],
  ["a function", () => ({ n: "number" })],
  ["null", null],
])("describes nothing of %s", (_what, params) => {
  expect(received(params)).toBeUndefined();
});

it("stops at a depth, and keeps what is above it", () => {
  let deep = "number";
  for (let level = 0; level < 100_000; level++) deep = { type: "array", items: deep };
  const { properties } = describeForeignParams({ deep, page: "number" });
  expect(properties.page).toEqual({ type: "number" });
  expect(JSON.stringify(properties.deep).match(/array/g)).toHaveLength(32);
});

it("runs neither the text nor the patterns that it is sent", () => {
  const { properties } = describeForeignParams({
    code: { type: "string", max: "0) { globalThis.reached = true; } if (0" },
    slow: { type: "string", pattern: "^(a+)+$", default: `${"a".repeat(99)}!` },
  });
  expect([globalThis.reached, properties.code, properties.slow.pattern]).toEqual([
    undefined,
    { type: "string" },
    "^(a+)+$",
  ]);
});

it("keeps a good field whatever stands beside it", async () => {
  const words = fc.constantFrom(
    "type",
    "items",
    "props",
    "rules",
    "key",
    "value",
    "values",
    "enum",
    "min",
    "$$type",
    "default",
    "pattern",
    "cases",
  );
  const types = fc.constantFrom(
    "array",
    "object",
    "multi",
    "tuple",
    "record",
    "enum",
    "string",
    "union",
    "if",
    "equal",
    "uuid",
  );
  const { junk } = fc.letrec((tie) => ({
    junk: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(types, fc.jsonValue({ maxDepth: 1 })),
      fc.array(tie("junk"), { maxLength: 2 }),
      fc
        .tuple(types, fc.dictionary(words, tie("junk"), { maxKeys: 3 }))
        .map(([name, rest]) => ({ type: name, ...rest })),
    ),
  }));
  const property = fc.property(junk, (odd) => {
    expect(received({ odd, page: "number" }).properties.page).toEqual({ type: "number" });
  });
  await fc.assert(property, { seed: 3, numRuns: 2000 });
});
