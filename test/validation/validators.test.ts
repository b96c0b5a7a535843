import { Errors, Validators } from "moleculer";
import ApiGateway from "moleculer-web";
import * as rtv from "rtvjs";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { ValidationMiddleware } from "../../middlewares/validation/index.ts";
import { createBroker, startBroker } from "../support/brokers.ts";
import { ajvValidator, rtvValidator } from "./adapters.ts";
import { listed, refused, service } from "./support.ts";

describe("the validators option", () => {
  const options = () => ({ middlewares: [ValidationMiddleware({ validators: [ajvValidator, rtvValidator] })] });

  it("takes Ajv", async () => {
    const params = {
      $schema: "https://json-schema.org/draft/2020-12/schema",
      type: "object",
      properties: { id: { type: "integer" }, tags: { type: "array", items: { type: "string" }, default: [] } },
      required: ["id"],
    };
    const broker = await startBroker([service({ params })], options());
    const sent = { id: 1 };
    expect([await broker.call("s.run", sent), sent]).toEqual([{ id: 1, tags: [] }, { id: 1 }]);
    expect(await refused(broker.call("s.run", { tags: [1] }))).toEqual(["id:required", "tags[0]:type"]);
    expect((await listed(broker, "s.run")).$contract.params).toMatchObject({ required: ["id"] });
  });

  it("takes rtvjs", async () => {
    const broker = await startBroker([service({ params: { $rtv: { ids: [[rtv.NUMBER]] } } })], options());
    expect(await broker.call("s.run", { ids: [1] })).toEqual({ ids: [1] });
    expect(await refused(broker.call("s.run", { ids: [1, "x"] }))).toEqual(["ids[1]:typeset"]);
    expect(() => createBroker([service({ params: { $rtv: { id: "NUMBR" } } })], options())).toThrow(/s\.run: params/);
  });

  it("leaves the schemas of $node and moleculer-web to fastest-validator", async () => {
    const greedy = { name: "greedy", accepts: () => true, compile: () => () => ({ issues: [{ type: "no" }] }) };
    const api = { name: "api", mixins: [ApiGateway], settings: { server: false } };
    const broker = await startBroker([api], { middlewares: [ValidationMiddleware({ validators: [greedy] })] });
    expect(await broker.call("$node.list", { withServices: "false" })).toHaveLength(1);
    expect(await refused(broker.call("api.removeRoute", { path: 1 }))).toEqual(["path:string"]);
  });
});

describe("the broker's validator", () => {
  it("lends its options", async () => {
    const options = { aliases: { id: { type: "number", integer: true } }, defaults: { object: { strict: true } } };
    const schema = service({ params: { item: { type: "object", props: { id: "id" } } } });
    const broker = await startBroker([schema], { validator: { options } });
    const call = broker.call("s.run", { item: { id: 1.5, more: 1 } });
    expect(await refused(call)).toEqual(["item.id:numberInteger", "item:objectStrict"]);
  });

  it("names the key that holds the schema", async () => {
    const schema = service({}, { mixins: [service({ input: z.object({ n: z.number() }) })] });
    const broker = await startBroker([schema], { validator: { options: { paramName: "input" } } });
    expect(await broker.call("s.run", { n: 1, more: 2 })).toEqual({ n: 1 });
  });

  it("still works for mixins, and what they add to it counts", async () => {
    const addsRules = {
      merged() {
        const { validator } = this.broker.validator;
        validator.alias("id", { type: "number", positive: true });
        validator.add("even", function ({ messages }) {
          return { source: `if (value % 2) ${this.makeError({ type: "even", messages })} return value;` };
        });
      },
      created() {
        this.broker.validator.validator.addMessage("even", "'{field}' must be even.");
      },
    };
    const broker = await startBroker([service({ params: { id: "id", n: "even" } }, { mixins: [addsRules] })]);
    await expect(broker.call("s.run", { id: 0, n: 1 })).rejects.toMatchObject({
      data: [{ type: "numberPositive" }, { message: "'n' must be even." }],
    });
    expect(broker.validator.compile({ id: "id" })({ id: 1 })).toBe(true);
    expect(() => broker.validator.validate({}, { id: "id" })).toThrow(Errors.ValidationError);
  });

  it("keeps validating for another broker that shares it", async () => {
    const validator = new Validators.Fastest();
    await startBroker([], { validator });
    const stock = await startBroker([service({ params: { n: "number" } })], { validator, middlewares: [] });
    expect(await refused(stock.call("s.run"))).toEqual(["n:required"]);
  });
});

describe("a custom validator on the broker", () => {
  /** Takes `{ doubles: key }`. */
  class Doubling extends Validators.Base {
    compile({ doubles: key }) {
      return (params) => {
        if (!(key in params)) throw new Errors.ValidationError("Missing", null, [{ type: "missing", field: key }]);
        if (typeof params[key] !== "number") return [{ type: "nan", field: key }];
        params[key] *= 2;
        return true;
      };
    }
  }
  Validators.register("Doubling", Doubling);

  it.each([
    ["an instance", new Doubling()],
    ["a registered class", "Doubling"],
  ])("keeps its schemas as %s, beside Standard Schemas", async (_name, validator) => {
    const zod = { ...service({ params: z.object({ n: z.number() }) }), name: "zod" };
    const broker = await startBroker([service({ params: { doubles: "n" } }), zod], { validator });
    const sent = { n: 2 };
    expect([await broker.call("s.run", sent), sent]).toEqual([{ n: 4 }, { n: 2 }]);
    expect(await refused(broker.call("s.run", { n: "x" }))).toEqual(["n:nan"]);
    expect(await refused(broker.call("s.run", {}))).toEqual(["n:missing"]);
    expect(await broker.call("zod.run", { n: 2, more: 1 })).toEqual({ n: 2 });
    expect(await broker.call("$node.list")).toHaveLength(1);
  });

  it("may extend the stock one", async () => {
    class Strict extends Validators.Fastest {
      compile(schema) {
        return super.compile({ ...schema, $$strict: true });
      }
    }
    const schema = service({ params: { n: "number" }, returns: { n: "number" }, handler: () => ({ n: 1, hash: "x" }) });
    const broker = await startBroker([schema], { validator: new Strict() });
    expect(await refused(broker.call("s.run", { n: 1, more: 1 }))).toEqual(["undefined:objectStrict"]);
    expect(await broker.call("s.run", { n: 1 })).toEqual({ n: 1 });
  });
});
