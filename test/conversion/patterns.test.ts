import * as fc from "fast-check";
import { expect, it } from "vitest";
import { portablePattern } from "../../schema/zod/portable-pattern.ts";

it.each([
  ["^[a-f]+x$", "i", "^[a-fA-F]+[xX]$"],
  ["^\\d+\\-\\_$", "", "^\\d+-_$"],
  ["^[\\w-.]+$", "", "^[\\w\\-.]+$"],
  ["a.b", "s", "a[\\s\\S]b"],
  ["^{a}$", "", "^\\{a\\}$"],
  ["^\\p{L}+$", "u", "^\\p{L}+$"],
  ["é", "i", undefined],
])("spells /%s/%s without flags, for Unicode mode", (source, flags, expected) => {
  expect(portablePattern(new RegExp(source, flags))).toBe(expected);
});

it("matches what the RegExp matches, wherever it gives a pattern", async () => {
  const atoms =
    "a B . \\. \\- \\w \\W \\n - [a-c] [^A-b] [ac-e] [\\w-.] [+-] [a\\-c] [\\--a] [\\t-a] (a|b) } ] \\/".split(" ");
  const piece = fc
    .tuple(fc.constantFrom(...atoms), fc.constantFrom("", "", "+", "?", "{2}"))
    .map((parts) => parts.join(""));
  const source = fc.array(fc.oneof({ weight: 5, arbitrary: piece }, fc.constantFrom("^", "$", "|")), { maxLength: 4 });
  const texts = fc.array(fc.string({ unit: fc.constantFrom(..."aAbBcCdD-._}]/\n".split("")), maxLength: 3 }), {
    minLength: 30,
  });
  const property = fc.property(source, fc.subarray(["i", "m", "s", "y"]), texts, (pieces, flags, samples) => {
    const original = () => new RegExp(pieces.join(""), flags.join(""));
    const spelt = portablePattern(original());
    fc.pre(spelt !== undefined);
    const portable = new RegExp(spelt, "u");
    expect(samples.filter((text) => portable.test(text))).toEqual(samples.filter((text) => original().test(text)));
  });
  await fc.assert(property, { seed: 7, numRuns: 2000 });
});
