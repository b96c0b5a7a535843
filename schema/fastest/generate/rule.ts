import type { Describe } from "../runtime/log.ts";
import type { RuleType } from "../tree/rule.ts";
import { arrayRules } from "./arrays.ts";
import { choiceRules } from "./choices.ts";
import { objectRules } from "./objects.ts";
import { type Body, describeAt, type Emitters, flatten, type Place } from "./place.ts";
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
  const { rule } = place;
  const body = rule.recursive ? recursiveCall(place, bodyOf) : bodyOf(place);
  const code = place.present ? flatten(place, body) : orAbsent(place, body);
  return code + customChecks(place, rule.custom, place.outer, place.name ?? "$$root");
}

function bodyOf(place: Place): Body {
  return (EMITTERS[place.rule.type] as (place: Place) => Body)(place);
}

function orAbsent(place: Place, { guard, code }: Body): string {
  const { program, rule, value } = place;
  const required = describeAt(place, "required", place.outer);
  if (!guard) return `if (${value} == null) {${whenAbsent(place, required)}} else {${code}}`;

  const mismatch = describeAt(place, guard.type);
  const isRequired = !rule.optional && !rule.nullable && rule.default === undefined;
  const otherwise = isRequired
    ? program.note((finding) => (finding.actual == null ? required : mismatch)(finding), place.path, value)
    : `if (${value} == null) {${whenAbsent(place, required)}} else ${program.note(mismatch, place.path, value)}`;
  return `if (${guard.test}) {${code}} else ${otherwise}`;
}

function whenAbsent(place: Place, required: Describe): string {
  const { program, rule, value } = place;
  if (rule.optional && rule.nullable) return "";
  const code =
    rule.default === undefined
      ? program.note(required, place.outer.path, value)
      : program.assign(value, defaultValue(place));
  if (rule.optional) return `if (${value} === null) {${code}}`;
  return rule.nullable ? `if (${value} === undefined) {${code}}` : code;
}
