import FastestValidator from "fastest-validator";
import { oncePer } from "../once-per.ts";
import type { SchemaOptions } from "../types.ts";

/** A rule as users write it in long form, with its alias and the instance's defaults merged in. */
export type RuleSchema = Record<string, unknown>;

/** A function that came with the schema: a custom check or a default. */
export type UserFunction = (...args: unknown[]) => unknown;

/** What is read from a fastest-validator instance. Its own typings leave most of this out. */
export interface Instance {
  opts: { useNewCustomCheckerFunction?: boolean; considerNullAsAValue?: boolean; haltOnFirstError?: boolean };
  messages: Record<string, string>;
  defaults: Record<string, RuleSchema>;
  aliases: Record<string, unknown>;
  rules: Record<string, UserFunction>;
  customFunctions: Record<string, UserFunction>;
}

type InstanceClass = new (options?: object) => Instance;

const NO_OPTIONS = {};

const instanceWith = oncePer((options: object) => {
  const { useNewCustomCheckerFunction = true } = options as Instance["opts"];
  return new (FastestValidator as unknown as InstanceClass)({ ...options, useNewCustomCheckerFunction });
});

/** The given instance, or one made from the given options as Moleculer would make it. */
export function instanceFor(fastest: SchemaOptions["fastest"] = NO_OPTIONS): Instance {
  return "compile" in fastest ? (fastest as typeof fastest & Instance) : instanceWith(fastest);
}

/** Whether a rule was added to the instance, under a new name or a built-in one. */
export function isPluginRule(instance: Instance, name: string): boolean {
  return Object.hasOwn(instance.rules, name) && instance.rules[name] !== stockRulesOf(instance)[name];
}

/** Asks the instance's own base class, as it may come from another installed copy of fastest-validator. */
const stockRulesOf = oncePer((instance: Instance) => {
  let Base = instance.constructor as InstanceClass;
  while (Object.getPrototypeOf(Base) !== Function.prototype) Base = Object.getPrototypeOf(Base);
  return new Base().rules;
});
