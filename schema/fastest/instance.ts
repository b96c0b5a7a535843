import FastestValidator from "fastest-validator";
import type { SchemaOptions } from "../types.ts";
import type { RuleSchema, UserFunction } from "./tree/rule.ts";

/** What is read from a fastest-validator instance. Its own typings leave most of this out. */
export interface Instance {
  opts: { useNewCustomCheckerFunction?: boolean; considerNullAsAValue?: boolean; haltOnFirstError?: boolean };
  messages: Record<string, string>;
  defaults: Record<string, RuleSchema>;
  aliases: Record<string, unknown>;
  rules: Record<string, UserFunction>;
  customFunctions: Record<string, UserFunction>;
  makeError(error: { type: string; messages: Record<string, string> }): string;
}

type InstanceClass = new (options?: object) => Instance;

const NO_OPTIONS = {};
const instances = new WeakMap<object, Instance>();
const stockRules = new WeakMap<object, Instance["rules"]>();

/** The given instance, or one made from the given options as Moleculer would make it. */
export function instanceFor(fastest: SchemaOptions["fastest"] = NO_OPTIONS): Instance {
  if ("compile" in fastest) return fastest as unknown as Instance;
  let instance = instances.get(fastest);
  if (!instance) {
    const { useNewCustomCheckerFunction = true } = fastest as Instance["opts"];
    instance = new (FastestValidator as unknown as InstanceClass)({ ...fastest, useNewCustomCheckerFunction });
    instances.set(fastest, instance);
  }
  return instance;
}

/** Whether a rule was added to the instance, under a new name or a built-in one. */
export function isPluginRule(instance: Instance, name: string): boolean {
  return Object.hasOwn(instance.rules, name) && instance.rules[name] !== stockRulesOf(instance)[name];
}

/** Asks the instance's own base class, as it may come from another installed copy of fastest-validator. */
function stockRulesOf(instance: Instance): Instance["rules"] {
  let rules = stockRules.get(instance);
  if (!rules) {
    let Base = instance.constructor as InstanceClass;
    while (Object.getPrototypeOf(Base) !== Function.prototype) Base = Object.getPrototypeOf(Base);
    rules = new Base().rules;
    stockRules.set(instance, rules);
  }
  return rules;
}
