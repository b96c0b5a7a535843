import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { compile } from "../../schema/compile.ts";
import { checkField, frozen, outcome } from "./outcome.ts";

describe("union", () => {
  const cases = { percent: { percent: "number|convert|max:100" }, fixed: { cents: "number" }, 2: {} };
  const discount = { type: "union", discriminator: "kind", strict: true, cases };

  it.each([
    [{ kind: "percent", percent: "10" }, { value: { kind: "percent", percent: 10 } }],
    [{ kind: 2 }, { value: { kind: 2 } }],
    [{ kind: "percent", percent: 120 }, ["numberMax a.percent"]],
    [{ kind: "fixed", cents: 1, percent: 1 }, ["objectStrict a"]],
    [{ kind: "constructor" }, ["enumValue a.kind"]],
    [{}, ["required a.kind"]],
    [[], ["object a"]],
  ])("on %j", (value, expected) => {
    expect(checkField(discount, frozen(value))).toEqual(expected);
  });
});

describe("if", () => {
  // oxlint-disable-next-line unicorn/no-thenable -- `then` is the name of the option.
  const rule = { type: "if", if: "number|convert", then: "string|length:3", else: "string|uppercase" };

  it.each([
    ["007", { value: "007" }],
    ["7", ["stringLength a"]],
    ["bond", { value: "BOND" }],
    [undefined, ["required a"]],
  ])("on %j", (value, expected) => {
    expect(checkField(rule, value)).toEqual(expected);
  });

  it("passes a value whose side is left out", () => {
    expect(checkField({ ...rule, else: undefined }, "bond")).toEqual({ value: "bond" });
  });
});

describe("a bound from another field", () => {
  const range = {
    $$type: "object",
    to: { type: "number", min: { $field: "range.from" } },
    from: "number|convert|default:5",
  };

  it.each([
    [{ from: 1, to: 1 }, { range: { from: 1, to: 1 } }],
    [{ from: "10", to: 9 }, ["numberMin range.to"]],
    [{ to: 4 }, ["numberMin range.to"]],
    [{ from: "x", to: 4 }, ["number range.from"]],
  ])("counts that field as sanitized, though it comes later: %j", (value, expected) => {
    expect(outcome(compile({ range })({ range: value }))).toEqual(expected);
  });

  it("compares dates, also as ISO text, and sets no bound if the other is absent", () => {
    const check = compile({ from: "date|optional", to: { type: "date", min: { $field: "from" } } });
    expect(check({ from: "2026-02-01", to: new Date("2026-01-01") }).issues).toMatchObject([
      { type: "dateMin", field: "to", expected: "2026-02-01T00:00:00.000Z", expectedField: "from" },
    ]);
    expect(check({ to: "2026-01-01" })).toEqual({ value: { to: new Date("2026-01-01") } });
  });

  it("bounds a length by another", () => {
    const check = compile({ names: "string[]", ages: { type: "array", length: { $field: "names.length" } } });
    expect(outcome(check({ names: ["a"], ages: [1, 2] }))).toEqual(["arrayLength ages"]);
  });

  it("refuses where the other field passes and is no number", () => {
    const check = compile({ limit: "any", n: { type: "number", max: { $field: "limit" } } });
    expect(outcome(check({ limit: "none", n: 1 }))).toEqual(["numberMax n"]);
  });
});

describe("multipleOf", () => {
  it.each([
    [0.1, [0, 0.3, -0.7, 1e21, 123456789.1], [0.35, 0.1 + 0.2, 1e-9]],
    [0.01, [19.99, 1.1, 0.07, 4.35, 1e300], [19.999, 1.005]],
    [3, [9, -3, 3e30], [1, 4.5, 1e30]],
    [1e-30, [3e-30, 1], [1.5e-30]],
  ])("%d", (multipleOf, multiples, others) => {
    const rule = { type: "number", multipleOf };
    for (const value of multiples) expect(checkField(rule, value)).toEqual({ value });
    for (const value of others) expect(checkField(rule, value), String(value)).toEqual(["numberMultipleOf a"]);
  });

  it("has a message that can be replaced", () => {
    const messageWith = (fastest) => compile({ a: "number|multipleOf:5" }, { fastest })({ a: 1 }).issues[0].message;
    expect(messageWith({})).toBe("The 'a' field must be a multiple of 5.");
    expect(messageWith({ messages: { numberMultipleOf: "Steps of {expected}" } })).toBe("Steps of 5");
  });
});

describe("others, some and the constructors", () => {
  const scores = { type: "object", props: { name: "string" }, others: "number|convert" };
  const withLarge = { type: "array", items: "number|convert", some: "number|min:10" };

  it.each([
    [scores, { name: "a", b: "1" }, { value: { name: "a", b: 1 } }],
    [scores, { name: "a", b: "x", "c d": null }, ["number a.b", "required a['c d']"]],
    [withLarge, [1, "10"], { value: [1, 10] }],
    [withLarge, [1, 2], ["arraySome a"]],
    [withLarge, [], ["arraySome a"]],
    [{ type: "array", some: "number|convert" }, ["1"], { value: ["1"] }],
    [
      { type: "tuple", items: [String, Number, Boolean, Date] },
      [1, "", 1, 1],
      ["string a[0]", "number a[1]", "boolean a[2]", "date a[3]"],
    ],
    [{ type: Number, min: 1 }, 0, ["numberMin a"]],
  ])("%j on %j", (rule, value, expected) => {
    expect(checkField(rule, frozen(value))).toEqual(expected);
  });
});

describe("sequence", () => {
  const command = { type: "array", sequence: ["string|trim", "number|convert", "+", "string", "?"] };

  it.each([
    [[" move ", "1", 2, "fast"], { value: ["move", 1, 2, "fast"] }],
    [["move", 1, "2"], { value: ["move", 1, 2] }],
    [["move", 1, "fast", 2], ["arraySequence a[3]"]],
    [["move"], ["arraySequence a"]],
  ])("on %j", (value, expected) => {
    expect(checkField(command, frozen(value))).toEqual(expected);
  });

  it("agrees with a regular expression", async () => {
    const step = fc.tuple(fc.constantFrom("a", "b", "ab"), fc.constantFrom("", "?", "+", "*"));
    const letters = fc.array(fc.constantFrom("a", "b"), { maxLength: 6 });
    const steps = fc.array(step, { minLength: 1, maxLength: 4 });
    const property = fc.asyncProperty(steps, fc.boolean(), letters, async (chosen, repeat, items) => {
      const sequence = chosen.flatMap(([set, mark]) => [{ type: "enum", values: set.split("") }, mark]).filter(Boolean);
      const pattern = new RegExp(`^(${chosen.map(([set, mark]) => `[${set}]${mark}`).join("")})${repeat ? "*" : ""}$`);
      expect("value" in checkField({ type: "array", sequence, repeat }, items)).toBe(pattern.test(items.join("")));
    });
    await fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  it("tries each item on each rule at most once", () => {
    let tries = 0;
    const counted = { type: "number", custom: (value) => (tries++, value) };
    const rule = { type: "array", sequence: [counted, "*", counted, "+", counted, "*", "string"], repeat: true };
    expect(checkField(rule, Array(10_000).fill(1))).toEqual(["arraySequence a"]);
    expect(tries).toBeLessThanOrEqual(30_000);
  });
});

it("takes a bound from the length of a converted list", () => {
  const check = compile({ ids: "string[]|convert", pick: { type: "number", max: { $field: "ids.length" } } });
  expect(outcome(check({ ids: "abcdef", pick: 2 }))).toEqual(["numberMax pick"]);
});

it("reads a quantifier after a bound, and not after a pattern", () => {
  const rule = { type: "array", sequence: ["number|min:1+", "string|pattern:^a+"] };
  expect(checkField(rule, [1, 2, "aa"])).toEqual({ value: [1, 2, "aa"] });
  expect(checkField(rule, [1, "aa", "aa"])).toEqual(["arraySequence a[2]"]);
});
