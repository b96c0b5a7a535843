import { expect, it } from "vitest";
import { compact } from "../../schema/compact.ts";
import { compile } from "../../schema/compile.ts";

it("gives an ordinary schema", () => {
  expect(compact("{name:s, age:?n, tags:[s], *:n}")).toEqual({
    $$root: true,
    type: "object",
    props: {
      name: { type: "string" },
      age: { type: "number", optional: true },
      tags: { type: "array", items: { type: "string" } },
    },
    others: { type: "number" },
  });
});

it("checks values, with defaults", () => {
  const check = compile(compact('{ role: string:guest user, size: n:-1.5, on: b:true, "a b": s:"x, y", *: number }'));
  expect(check({ extra: 1 })).toEqual({ value: { role: "guest user", size: -1.5, on: true, "a b": "x, y", extra: 1 } });
  expect(check({ extra: "1" }).issues).toMatchObject([{ type: "number", field: "extra" }]);
});

it.each([
  ["b", { type: "boolean" }],
  ["[]", { type: "array" }],
  ["{}", { type: "object" }],
  ["?[?s]", { type: "array", optional: true, items: { type: "string", optional: true } }],
  ["{\n  größe: n,\n}", { type: "object", props: { größe: { type: "number" } } }],
])("reads %j", (notation, rule) => {
  expect(compact(notation)).toEqual({ $$root: true, ...rule });
});

it("keeps a key named __proto__", () => {
  expect(Object.keys(compact("{__proto__:s}").props)).toEqual(["__proto__"]);
});

it.each([
  ["{name:x}", 6, 'expected s, n, b, string, number, boolean, "[" or "{" but found "x"'],
  ["{name s}", 6, 'expected ":" but found "s"'],
  ["{a:s b:n}", 5, 'expected "," or "}" but found "b"'],
  ["{a:[s}", 5, 'expected "]" but found "}"'],
  ["{a:s", 4, 'expected "," or "}" but found the end'],
  ["{a:s} x", 6, 'expected the end but found "x"'],
  ["{a:s, a:n}", 6, '"a" is declared twice'],
  ["{a:n:ten}", 5, 'expected a number but found "ten"'],
  ['{a:s:"x}', 5, "the quote is not closed"],
  ["{$$strict:b}", 1, 'a key cannot start with "$$"'],
  ["[".repeat(100), 65, "nested more than 64 deep"],
])("refuses %j, giving the position", (notation, position, problem) => {
  const error = Object.assign(new SyntaxError(`Compact schema, at position ${position}: ${problem}.`), { position });
  expect(() => compact(notation)).toThrow(error);
});
