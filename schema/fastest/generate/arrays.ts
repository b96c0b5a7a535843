import { itemsAsSerialized } from "../../serialized.ts";
import { repeatedItems } from "../runtime/collections.ts";
import { fixedStep, joinIndex, type Path, variableStep } from "../runtime/path.ts";
import { planSequence, SequenceMatch } from "../runtime/sequence.ts";
import type { Rule, SequenceStep } from "../tree/rule.ts";
import { attempt } from "./choices.ts";
import { lengthLimits, oneOf } from "./comparisons.ts";
import {
  dropsUndeclared,
  type Emitters,
  guarded,
  needsCopy,
  type Place,
  refuse,
  refuseIf,
  stopIfFull,
  within,
} from "./place.ts";

/** The rules for lists. */
export const arrayRules: Emitters<"array" | "tuple"> = {
  array(place) {
    const { program, rule, value } = place;
    const code = listChecks(place) + itemChecks(place);
    if (!rule.convert) return guarded(place, `Array.isArray(${value})`, "array", code);
    return { code: `if (!Array.isArray(${value})) ${program.assign(value, `[${value}]`)} ${code}` };
  },

  tuple(place) {
    const { program, rule, value } = place;
    let code = `if (${value}.length === 0) {${rule.empty ? "" : refuse(place, "tupleEmpty")}}`;
    if (rule.items) {
      const original = program.variable("original");
      const items = rule.items.map((child, index) => {
        const position = { path: fixedStep(place.path, joinIndex, index), name: `${place.name}[${index}]` };
        return item(place, child, position, String(index), original);
      });
      const length = `${value}.length`;
      code += ` else ${refuseIf(place, `${length} !== ${items.length}`, "tupleLength", length, String(items.length))}`;
      code += ` else {const ${original} = ${value}; ${items.join("")}}`;
    }
    return guarded(place, `Array.isArray(${value})`, "tuple", withoutToJson(place) + code);
  },
};

/** A list's own `toJSON` would serialize something else than what was checked. */
function withoutToJson(place: Place): string {
  const { program, value } = place;
  if (!dropsUndeclared(place)) return "";
  return `if (${value}.toJSON !== undefined) ${program.assign(value, program.call(itemsAsSerialized, value))}`;
}

function listChecks(place: Place<"array">): string {
  const { program, rule, value } = place;
  const member = rule.contains !== undefined && program.literal(rule.contains);
  const checks = [
    (rule.items ?? rule.sequence) && withoutToJson(place),
    refuseIf(place, !rule.empty && `${value}.length === 0`, "arrayEmpty"),
    lengthLimits(place, "array", rule),
    member && refuseIf(place, `${value}.indexOf(${member}) === -1`, "arrayContains", value, member),
    rule.unique &&
      `{const repeated = ${program.call(repeatedItems, value)};
      ${refuseIf(place, "repeated !== undefined", "arrayUnique", value, "repeated")}}`,
    rule.enum && `for (const item of ${value}) {${oneOf(place, rule.enum, "arrayEnum", "item")} ${stopIfFull(place)}}`,
  ];
  return checks.filter(Boolean).join("");
}

/** Where the items of a list are, while `index` runs over them. */
type ItemPosition = { path: Path; name: string };

function itemChecks(place: Place<"array">): string {
  const { program, rule, value } = place;
  const index = program.variable("index");
  const position = { path: variableStep(place.path, joinIndex, index), name: `${place.name}[]` };

  let code = `let ${index};`;
  if (rule.items) {
    const original = program.variable("original");
    code += `const ${original} = ${value};`;
    code += forEachItem(place, index, item(place, rule.items, position, index, original) + stopIfFull(place));
  }
  if (rule.some) {
    const test = attempt(place, rule.some, `${value}[${index}]`, { ...position, mode: "test" }, () => "break;");
    code += forEachItem(place, index, test);
    code += refuseIf(place, `${index} === ${value}.length`, "arraySome");
  }
  if (rule.sequence) code += sequenceCheck(place, rule.sequence, position, index);
  return code;
}

const forEachItem = ({ value }: Place, index: string, code: string) =>
  `for (${index} = 0; ${index} < ${value}.length; ${index}++) {${code}}`;

/** Checks one item, and on the first change goes on with a copy of the list. */
function item(place: Place, child: Rule, position: ItemPosition, index: string, original: string): string {
  const { program, value } = place;
  const inner = within(place, child, position);
  const code = program.emit(inner);
  const read = `${value}[${index}]`;
  if (!program.isAssigned(inner.value)) return `{const ${inner.value} = ${read}; ${code}}`;
  const save = `if (${needsCopy(place, original)}) ${program.assign(value, `${value}.slice()`)} ${read} = ${inner.value};`;
  return `{const was = ${read}; let ${inner.value} = was; {${code}} if (${inner.value} !== was) {${save}}}`;
}

function sequenceCheck(place: Place<"array">, steps: SequenceStep[], position: ItemPosition, index: string): string {
  const { program, rule, value } = place;
  const match = program.variable("match");
  const read = `${value}[${index}]`;
  const tries = steps.map((step, number) => {
    const take = (result: string) => `${match}.take(${number}, ${result});`;
    return `if (${match}.awaits(${number})) ${attempt(place, step.rule, read, position, take)}`;
  });
  const plan = program.bind(planSequence(steps, rule.repeat));
  return `const ${match} = new ${program.bind(SequenceMatch)}(${plan}, ${value});
    ${forEachItem(place, index, `${tries.join("")} if (!${match}.advance(${index})) break;`)}
    if (${index} < ${value}.length) {${refuse({ ...place, path: position.path, label: undefined }, "arraySequence", read)}}
    else {
      const items = ${match}.finish();
      if (items === undefined) {${refuse(place, "arraySequence")}} else ${program.assign(value, "items")}
    }`;
}
