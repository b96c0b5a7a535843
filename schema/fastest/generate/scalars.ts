import { reviveDate } from "../../iso-date.ts";
import { looselyEqual, toBoolean, toDate, toNumber } from "../runtime/conversions.ts";
import { multipleTest } from "../runtime/multiple-of.ts";
import { limits, oneOf } from "./comparisons.ts";
import { readField } from "./fields.ts";
import { type Body, type Emitters, flatten, guarded, type Place, refuse, refuseIf } from "./place.ts";

type Scalar =
  "any" | "boolean" | "class" | "date" | "enum" | "equal" | "forbidden" | "function" | "number" | "objectID";

/** The rules for single values other than text. */
export const scalarRules: Emitters<Scalar> = {
  any: () => ({ code: "" }),

  function: (place) => guarded(place, `typeof ${place.value} === "function"`, "function"),

  enum: (place) => ({ code: oneOf(place, place.rule.values, "enumValue", place.value) }),

  forbidden: (place) => ({
    code: place.rule.remove ? place.program.assign(place.value, "undefined") : refuse(place, "forbidden"),
  }),

  boolean: (place) =>
    converted(place, place.rule.convert && toBoolean, (sent) =>
      guarded(place, `typeof ${place.value} === "boolean"`, "boolean", "", sent),
    ),

  number: (place) =>
    converted(place, place.rule.convert && toNumber, (sent) =>
      guarded(place, `Number.isFinite(${place.value})`, "number", numberChecks(place, sent), sent),
    ),

  date: (place) =>
    converted(place, place.rule.convert ? toDate : reviveDate, (sent) => {
      const { rule, value } = place;
      const time = `${value}.getTime()`;
      const checks = limits(place, time, sent, [
        ["dateMin", ">=", rule.min],
        ["dateMax", "<=", rule.max],
      ]);
      return guarded(place, `${value} instanceof Date && !Number.isNaN(${time})`, "date", checks, sent);
    }),

  class(place) {
    const { program, rule, value } = place;
    const name = program.literal(rule.instanceOf.name || "<UnknowClass>");
    const isOther = `!(${value} instanceof ${program.bind(rule.instanceOf)})`;
    return { code: refuseIf(place, isOther, "classInstanceOf", value, name) };
  },

  equal(place) {
    const { program, rule, value, parent } = place;
    const expected = program.literal(rule.field ?? rule.value);
    program.needs.parent ||= Boolean(rule.field);
    const other = rule.field ? `(${parent} == null ? undefined : ${readField(program, parent, rule.field)})` : expected;
    const loosely = rule.strict ? "" : ` && !${program.call(looselyEqual, value, other)}`;
    const type = rule.field ? "equalField" : "equalValue";
    return { code: refuseIf(place, `${value} !== ${other}${loosely}`, type, value, expected) };
  },

  objectID(place) {
    const { program, rule, value } = place;
    const ObjectID = program.bind(rule.ObjectID);
    const result = rule.convert === true ? `new ${ObjectID}(${value})` : `${value}.toString()`;
    const convert = rule.convert ? program.assign(value, result) : "";
    const otherwise = refuse(place, "objectID") + program.assign(value, "undefined");
    return { code: `if (${ObjectID}.isValid(${value})) {${convert}} else {${otherwise}}` };
  },
};

/** Converts before `check`, which is given the variable that holds the value as it was sent. */
function converted(place: Place, convert: false | ((value: unknown) => unknown), check: (sent: string) => Body): Body {
  const { program, value } = place;
  if (!convert) return check(value);
  const sent = program.variable("sent");
  return {
    code: `const ${sent} = ${value}; ${program.assign(value, program.call(convert, sent))} ${flatten(place, check(sent))}`,
  };
}

function numberChecks(place: Place<"number">, sent: string): string {
  const { program, rule, value } = place;
  const step = rule.multipleOf;
  const checks = [
    limits(place, value, sent, [
      ["numberMin", ">=", rule.min],
      ["numberMax", "<=", rule.max],
      ["numberEqual", "===", rule.equal],
      ["numberNotEqual", "!==", rule.notEqual],
    ]),
    refuseIf(place, rule.integer && `!Number.isInteger(${value})`, "numberInteger", sent),
    refuseIf(place, rule.positive && `${value} <= 0`, "numberPositive", sent),
    refuseIf(place, rule.negative && `${value} >= 0`, "numberNegative", sent),
    step &&
      refuseIf(place, `!${program.call(multipleTest(step), value)}`, "numberMultipleOf", sent, program.literal(step)),
  ];
  return checks.filter(Boolean).join("");
}
