import { describe, expect, it } from "vitest";
import { compileResult } from "../../schema/compile.ts";
import { frozen, outcome } from "./outcome.ts";

const user = { type: "object", props: { id: "number" } };
const stored = frozen({ id: 1, hash: "secret" });
const sent = (rule, a) => JSON.parse(JSON.stringify(outcome(compileResult({ a: rule })({ a, hash: "secret" }))));

describe("a result", () => {
  it.each([
    [user, stored, { id: 1 }],
    [{ type: "array", items: user }, [stored], [{ id: 1 }]],
    [{ type: "tuple", items: [user] }, [stored], [{ id: 1 }]],
    [{ type: "array", sequence: [user, "+"] }, [stored], [{ id: 1 }]],
    [{ type: "record", value: user }, { b: stored }, { b: { id: 1 } }],
    [{ type: "object", props: {}, others: user }, { b: stored }, { b: { id: 1 } }],
    [["string", user], stored, { id: 1 }],
    [{ type: "union", discriminator: "id", cases: { 1: {} } }, stored, { id: 1 }],
    [{ type: "if", if: { $$type: "object", hash: "number" }, else: user }, stored, { id: 1 }],
    ["object", stored, stored],
    ["any", stored, stored],
  ])("keeps only what %j declares", (rule, value, expected) => {
    expect(sent(rule, value)).toEqual({ a: expected });
  });

  it("is the same object where there is nothing to drop", () => {
    const value = { a: [{ id: 1 }] };
    expect(compileResult({ a: { type: "array", items: user } })(value).value).toBe(value);
  });

  it("lets nothing out through a class or a toJSON", () => {
    class Model {
      row = stored;
      get id() {
        return this.row.id;
      }
    }
    class Serializing extends Model {
      toJSON() {
        return this.row;
      }
    }
    const hidden = Object.defineProperty({ id: 1 }, "toJSON", { value: () => stored });
    for (const value of [new Model(), new Serializing(), hidden, { id: 1, toJSON: () => "secret" }]) {
      expect(sent(user, value)).toEqual({ a: { id: 1 } });
    }
    const list = Object.assign([stored], { toJSON: () => [stored] });
    expect(sent({ type: "array", items: user }, list)).toEqual({ a: [{ id: 1 }] });
  });

  it("does not bring out what a toJSON masks or hides", () => {
    const account = { email: "ann@example.com", hash: "secret", toJSON: () => ({ email: "a…" }) };
    expect(sent({ $$type: "object", email: "string" }, account)).toEqual({ a: { email: "a…" } });
    expect(sent("record", account)).toEqual({ a: { email: "a…" } });
  });

  it("is refused for undeclared fields where the schema is strict", () => {
    expect(sent({ ...user, strict: true }, stored)).toEqual(["objectStrict a"]);
  });

  it("is refused if it leads back to itself", () => {
    const node = { type: "object", optional: true, props: {} };
    node.props.next = node;
    const ring = { hash: "secret" };
    ring.next = ring;
    expect(sent(node, ring)).toEqual(["cyclic a.next"]);
  });
});
