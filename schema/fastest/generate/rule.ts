import type { RuleType } from "../tree/rule.ts";
import { arrayRules } from "./arrays.ts";
import { choiceRules } from "./choices.ts";
import { objectRules } from "./objects.ts";
import { type Body, type Emitters, flatten, type Place, refuse } from "./place.ts";
import { recursiveCall } from "./recursion.ts";
import { scalarRules } from "./scalars.ts";
import { stringRules } from "./strings.ts";
import { customChecks, defaultValue, userRules } from "./user-code.ts";

const EMITTERS: Emitters<RuleType> = {
  ...arrayRules,
  ...choiceRules,
  ...objectRules,
  ...scalarRules,
  ...stringRules,
  ...userRules,
};

/** The code for one place: what every rule does with an absent value, the rule itself, then its custom checks. */
export function emitRule(place: Place): string {
  const { rule, value, outer } = place;
  const body = rule.recursive ? recursiveCall(place, bodyOf) : bodyOf(place);
  const custom = customChecks(place, rule.custom, outer, place.name ?? "$$root");
  if (place.present) return flatten(body) + custom;

  const isAbsent = `${value} === undefined || ${value} === null`;
  const { guard, code } = body;
  return guard
    ? `if (${guard.test}) {${code}} else if (${isAbsent}) {${whenAbsent(place)}} else {${guard.otherwise}} ${custom}`
    : `if (${isAbsent}) {${whenAbsent(place)}} else {${code}} ${custom}`;
}

function bodyOf(place: Place): Body {
  return (EMITTERS[place.rule.type] as (place: Place) => Body)(place);
}

function whenAbsent(place: Place): string {
  const { program, rule, value } = place;
  if (rule.optional && rule.nullable) return "";
  const { path, label } = place.outer;
  const code =
    rule.default === undefined
      ? refuse({ ...place, path, label }, "required")
      : program.assign(value, defaultValue(place));
  if (rule.optional) return `if (${value} === null) {${code}}`;
  return rule.nullable ? `if (${value} === undefined) {${code}}` : code;
}
