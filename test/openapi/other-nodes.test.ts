import { randomUUID } from "node:crypto";
import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { startBroker } from "../support/brokers.ts";
import { expectDocumented, faultsOf, routesOf, startDocumented } from "./document.ts";

/** A gateway, and a node without this package that announces these actions, each at `/api/far/<name>`. */
async function announce(definitions, keys) {
  const broker = { transporter: "Fake", namespace: randomUUID(), transit: { serviceChangedDebounceTime: 0 } };
  const app = await startDocumented(
    { name: "near", actions: { ping: { rest: "GET /", handler: () => 1 } } },
    { broker },
  );
  const actions = Object.entries(definitions).map(([name, definition]) => {
    return [name, { rest: [`GET /${name}`, `POST /${name}/:a`], handler: () => ({}), ...definition }];
  });
  await startBroker([{ name: "far", actions: Object.fromEntries(actions), ...keys }], { ...broker, middlewares: [] });
  await app.broker.waitForServices("far", 5000, 10);
  const document = await app.document();
  expect(routesOf(document)).toContain("GET /api/near");
  return {
    app,
    document,
    resultOf: (name) => document.paths[`/api/far/${name}`].get.responses[200].content["application/json"].schema,
  };
}

// Moleculer sends an object only once, however often a definition holds it.
const contractOf = (schema) =>
  JSON.parse(JSON.stringify({ $contract: { format: 1, params: schema, returns: schema } }));

describe("an action on a node without this package", () => {
  it("is described by the params that reached the gateway", async () => {
    const { document } = await announce({ list: { params: { page: "number|optional" } } });
    expect(document.paths["/api/far/list"].get.parameters).toEqual([
      { name: "page", in: "query", required: false, schema: { type: "number" } },
    ]);
  });
});

describe("a malformed contract", () => {
  it("of an unknown format is shown as refused", async () => {
    const { app, document } = await announce({ next: { $contract: { format: 2 } } });
    const operation = document.paths["/api/far/next"].get;
    expect(operation.description).toBe("The gateway refuses every call of this action.");
    expectDocumented(document, operation, await app.get("/api/far/next"), 503);
  });

  it("loses its bad keywords and keeps the others", async () => {
    const a = { type: "strng", minLength: -1, maxLength: 5, pattern: "(", description: {}, default: { $ref: "x" } };
    const schema = { $id: "other", type: "object", properties: { a, b: 7 }, required: "a", anyOf: [] };
    const { resultOf } = await announce({ odd: contractOf(schema) });
    expect(resultOf("odd")).toEqual({ type: "object", properties: { a: { maxLength: 5 }, b: {} } });
  });

  it("loses references that lead nowhere, elsewhere or in a circle", async () => {
    const properties = {
      a: { $ref: "#/$defs/absent" },
      b: { $ref: "https://example.invalid/schema.json" },
      c: { $ref: "#/$defs/loop" },
    };
    const $defs = { loop: { type: "string", allOf: [{ $ref: "#/$defs/back" }] }, back: { $ref: "#/$defs/loop" } };
    const { document, resultOf } = await announce({ odd: contractOf({ properties, $defs }) });
    expect(resultOf("odd").properties).toMatchObject({ a: {}, b: {} });
    expect(JSON.stringify(document)).not.toMatch(/absent|example\.invalid/);
    expect(faultsOf(document, resultOf("odd"), { c: "text" })).toEqual([]);
    expect(faultsOf(document, resultOf("odd"), { c: 1 })).not.toEqual([]);
  });

  it("may use any names", async () => {
    const schema = JSON.parse(`{
      "properties": { "__proto__": { "type": "number" }, "constructor": { "$ref": "#/$defs/a~1b c" } },
      "$defs": { "a/b c": { "type": "boolean" } }
    }`);
    const { document } = await announce({ odd: contractOf(schema) });
    expect(document.components.schemas["far.odd.params.a_1b_c"]).toEqual({ type: "boolean" });
  });

  it("may be very deep, or multiply out without end", async () => {
    let deep = {};
    for (let level = 0; level < 500; level++) deep = { type: "object", properties: { a: deep }, required: ["a"] };
    const next = (level) => ({ $ref: `#/$defs/${level + 1}` });
    const levels = (make) => ({
      $ref: "#/$defs/0",
      $defs: Object.fromEntries(Array.from({ length: 40 }, (_, n) => [n, make(n)])),
    });
    const wide = levels((n) => ({ type: "object", properties: { a: next(n), b: next(n), c: next(n), d: next(n) } }));
    const branching = levels((n) => ({
      anyOf: [
        { ...next(n), required: [`x${n}`] },
        { ...next(n), properties: { [n]: {} } },
      ],
    }));
    const { document } = await announce({
      deep: contractOf(deep),
      wide: contractOf(wide),
      branching: contractOf(branching),
    });
    expect(JSON.stringify(document).length).toBeLessThan(500_000);
  });

  it("may come with descriptions and types that are no text", async () => {
    const odd = { description: { a: 1 }, responseType: 5, responseHeaders: "x" };
    const { document } = await announce({ odd }, { metadata: { description: [] } });
    expect(document.paths["/api/far/odd"].get.summary).toBe("far.odd");
  });

  it("of any shape leaves the document valid", async () => {
    const keyword = fc.constantFrom(
      ...`type properties required items prefixItems anyOf oneOf allOf not if then else $ref $defs enum const default
        additionalProperties patternProperties minItems minProperties description deprecated a`.split(/\s+/),
    );
    const { schema } = fc.letrec((tie) => ({
      schema: fc.dictionary(keyword, tie("value"), { maxKeys: 5 }),
      value: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(
          null,
          true,
          false,
          -1,
          2,
          1e9,
          "",
          "a",
          "object",
          "array",
          "null",
          "#",
          "#/$defs/a",
          "#/properties",
        ),
        tie("schema"),
        fc.array(tie("value"), { maxLength: 3 }),
      ),
    }));
    const schemas = await fc.sample(schema, { seed: 7, numRuns: 300 });
    const { document } = await announce(Object.fromEntries(schemas.map((each, n) => [`odd${n}`, contractOf(each)])));
    expect(routesOf(document)).toHaveLength(601);
  });
});
