import Ajv2020 from "ajv/dist/2020.js";
import Ajv07 from "ajv/dist/ajv.js";
import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { describeInput } from "../../mixins/mcp/schema/input.ts";
import { describeOutput } from "../../mixins/mcp/schema/output.ts";

const lenient = { strict: false, validateFormats: false };
const key = fc.constantFrom("a", "b", "c");

const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom(null, true, 0, 5, "", "ab"),
    fc.array(tie("value"), { maxLength: 3 }),
    fc.dictionary(key, tie("value"), { noNullPrototype: true }),
  ),
}));

const { schema } = fc.letrec((tie) => {
  const some = fc.array(tie("schema"), { minLength: 1, maxLength: 2 });
  const member = fc.oneof(tie("schema"), fc.boolean(), fc.constant({ $ref: "#" }));
  const partial = (keywords) => fc.record(keywords, { requiredKeys: [], noNullPrototype: true });
  return {
    schema: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom({}, { type: "null" }, { type: "number", minimum: 1 }, { type: "string", pattern: "^(?!a)" }),
      partial({
        type: fc.constantFrom("object", ["object", "null"]),
        properties: fc.dictionary(key, member, { noNullPrototype: true }),
        patternProperties: fc.dictionary(fc.constantFrom("^a", "^(?!a)"), member, { noNullPrototype: true }),
        additionalProperties: member,
        required: fc.uniqueArray(key, { maxLength: 1 }),
      }),
      partial({ type: fc.constant("array"), prefixItems: some, items: member }),
      partial({ anyOf: some, allOf: some }),
      partial({ oneOf: some, not: tie("schema") }),
      fc.tuple(tie("schema"), tie("schema"), tie("schema")).map(([a, b, c]) => ({ if: a, ["then"]: b, else: c })),
    ),
  };
});

describe("a simplified schema", () => {
  it("admits every result that the action's own admits, to a client of either draft", async () => {
    const [ajv, older] = [new Ajv2020(lenient), new Ajv07(lenient)];
    // Ajv's bookkeeping for `unevaluatedProperties`, which is not used here, miscompiles some nested combinators.
    ajv.opts.unevaluated = false;
    const holds = fc.property(schema, fc.array(value, { minLength: 30, maxLength: 30 }), (original, values) => {
      const output = describeOutput(original);
      if (!output) return;
      const checks = [ajv.compile(output.schema), older.compile(output.schema)];
      const admits = ajv.compile(original);
      for (const result of values.filter((candidate) => admits(candidate))) {
        expect(checks.map((check) => check(output.structure(result)))).toEqual([true, true]);
      }
    });
    await fc.assert(holds, { seed: 6, numRuns: 300 });
  });

  it("is well-formed, whatever another node sends", async () => {
    const keywords =
      "type properties required items prefixItems anyOf allOf oneOf if enum pattern $ref minItems maxItems";
    const { junk } = fc.letrec((tie) => ({
      junk: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(null, false, -1, 1.5, "object", "array", "#", "(", "#/%"),
        fc.array(tie("junk"), { maxLength: 2 }),
        fc.dictionary(fc.constantFrom(...keywords.split(" ")), tie("junk"), { maxKeys: 4 }),
      ),
    }));
    const ajv = new Ajv2020(lenient);
    const holds = fc.property(fc.dictionary(fc.constantFrom(...keywords.split(" ")), junk), (sent) => {
      const { schema: shown } = describeInput(sent);
      expect([shown.type, ajv.validateSchema(shown)]).toEqual(["object", true]);
    });
    await fc.assert(holds, { seed: 6, numRuns: 2000 });
  });

  it.each([
    ["objects", (next) => ({ type: "object", properties: { a: next, b: next, c: next } })],
    ["tuples", (next) => ({ type: "array", prefixItems: [next], items: false })],
  ])("stays small when references to %s multiply out", (_kind, level) => {
    const levels = Array.from({ length: 40 }, (_, depth) => [depth, level({ $ref: `#/$defs/${depth + 1}` })]);
    const { schema: shown } = describeInput({ $ref: "#/$defs/0", $defs: Object.fromEntries(levels) });
    expect(JSON.stringify(shown).length).toBeLessThan(500_000);
  });

  it("gives every array its items, and a tuple its length", () => {
    const pair = { type: "array", prefixItems: [{ type: "string" }, { type: "number" }], items: false };
    expect(describeInput({ type: "object", properties: { any: { type: "array" }, pair } }).schema.properties).toEqual({
      any: { type: "array", items: {} },
      pair: { ...pair, items: { anyOf: pair.prefixItems }, maxItems: 2 },
    });
  });

  it("leaves out a pattern that a client could not compile", () => {
    const { schema: shown } = describeInput({ properties: { code: { type: "string", pattern: "^\\_[\\w-.]$" } } });
    expect(shown.properties.code).toEqual({ type: "string", description: "Must match /^\\_[\\w-.]$/" });
  });
});
