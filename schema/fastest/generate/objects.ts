import { isPlainObject, setOwn } from "../../plain-object.ts";
import {
  asSerialized,
  copyInstance,
  entriesBefore,
  undeclaredKeys,
  withoutUndeclared,
} from "../runtime/collections.ts";
import { fixedStep, joinField, joinKey, type Path, variableStep } from "../runtime/path.ts";
import type { Rule } from "../tree/rule.ts";
import { isOneOf, limits } from "./comparisons.ts";
import {
  dropsUndeclared,
  type Emitters,
  guarded,
  needsCopy,
  type Place,
  refuseIf,
  stopIfFull,
  within,
} from "./place.ts";
import type { Program } from "./program.ts";

/** The rules for objects with named and with free keys. */
export const objectRules: Emitters<"object" | "record"> = {
  object: (place) => guarded(place, isObject(place.value), "object", objectChecks(place)),
  record: (place) => guarded(place, isObject(place.value), "record", recordChecks(place)),
};

/** The test of `constructor` is a shortcut: the optimizer folds it into the shape check that reading a field needs. */
export function isObject(value: string): string {
  const isOther = `typeof ${value} === "object" && !Array.isArray(${value})`;
  return `${value} != null && (${value}.constructor === Object || ${isOther})`;
}

/** Inherited fields count, such as a class's getters, but not what every object inherits, such as `constructor`. */
export function readField(program: Program, value: string, key: string): string {
  const name = program.literal(key);
  return key in Object.prototype
    ? `Object.hasOwn(${value}, ${name}) ? ${value}[${name}] : undefined`
    : `${value}[${name}]`;
}

function objectChecks(place: Place<"object">): string {
  const { program, rule, value } = place;
  const props = [...(rule.props ?? [])];
  const declared = new Set(rule.props?.keys());
  const original = program.variable("original");
  const block = program.variable("fields");
  const halt = program.tree.instance.opts.haltOnFirstError === true ? `if (log !== ${place.mark}) break ${block};` : "";

  /** Checks one field, and on the first change goes on with a copy of the object. */
  function field(child: Rule, path: Path, name: string, read: string, write: (value: string) => string): string {
    const outer = { path, label: child.label, parent: place.parent };
    const inner = within(place, child, { ...outer, outer, parent: value, name: joinKey(place.name ?? "", name) });
    const code = program.emit(inner);
    if (!program.isAssigned(inner.value)) return `{const ${inner.value} = ${read}; ${code}} ${halt}`;
    // Once it has seen `constructor`, the optimizer knows the prototype without a call.
    const isLiteral = `${value}.constructor === Object && Object.getPrototypeOf(${value}) === Object.prototype`;
    const copy = `${isLiteral} ? { ...${value} } : ${program.call(copyInstance, value, program.bind(declared))}`;
    const save = `if (${needsCopy(place, original)}) ${program.assign(value, copy)} ${write(inner.value)};`;
    return `{const was = ${read}; let ${inner.value} = was; {${code}} if (${inner.value} !== was) {${save}}} ${halt}`;
  }

  const drops = dropsUndeclared(place) && (rule.props !== undefined || rule.others !== undefined);
  let code = drops ? program.assign(value, program.call(asSerialized, value, program.bind(declared))) : "";
  code += `const ${original} = ${value};`;
  for (const [key, child] of props) {
    const name = program.literal(key);
    code += field(child, fixedStep(place.path, joinField, key), key, readField(program, value, key), (result) =>
      key === "__proto__" ? program.call(setOwn, value, name, result) : `${value}[${name}] = ${result}`,
    );
  }
  if (rule.others) {
    const key = program.variable("key");
    const check = field(rule.others, variableStep(place.path, joinField, key), "*", `${value}[${key}]`, (result) =>
      program.call(setOwn, value, key, result),
    );
    const isDeclared = isOneOf(place, key, [...declared]);
    code += `for (const ${key} of Object.keys(${value})) {if (${isDeclared}) continue; ${check} ${stopIfFull(place)}}`;
  }

  // fastest-validator gives the issues of the object itself the label of its last field.
  const whole = { ...place, label: props.length > 0 ? props.at(-1)?.[1].label : place.label };
  const strict = rule.strict || (drops && !rule.others && "remove");
  const count = `Object.keys(${value}).length`;
  if (strict) code += undeclaredChecks(whole, declared, strict);
  code += limits(whole, count, count, [
    ["objectMinProps", ">=", rule.minProps],
    ["objectMaxProps", "<=", rule.maxProps],
  ]);
  return `${block}: {${code}}`;
}

function undeclaredChecks(place: Place, declared: Set<string>, strict: true | "remove"): string {
  const { program, value, mark } = place;
  const known = program.bind(declared);
  const expected = program.literal([...declared].join(", "));
  const react =
    strict === "remove"
      ? `if (log === ${mark}) ${program.assign(value, program.call(withoutUndeclared, value, known))}`
      : `const extra = ${program.call(undeclaredKeys, value, known)};
        ${refuseIf(place, "extra.length > 0", "objectStrict", 'extra.join(", ")', expected)}`;
  // `for in` makes no list of the keys. It meets inherited ones too, which the reaction leaves out.
  return `for (const key in ${value}) if (!${isOneOf(place, "key", [...declared])}) {${react} break;}`;
}

function recordChecks(place: Place<"record">): string {
  const { program, rule, value } = place;
  const key = program.variable("key");
  const result = program.variable("result");
  const position = { path: variableStep(place.path, joinKey, key), parent: value };
  const name = within(place, rule.key, { ...position, name: null, present: true, isKey: true });
  const entry = within(place, rule.value, { ...position, name: `${place.name}[key]` });
  const serialize = program.call(asSerialized, value, program.bind(new Set()));

  return `${dropsUndeclared(place) ? program.assign(value, serialize) : ""}
    let ${result} = ${program.call(isPlainObject, value)} ? undefined : {};
    for (const ${key} in ${value}) {
      const was = ${value}[${key}];
      let ${name.value} = ${key}, ${entry.value} = was;
      {${program.emit(name)}}
      {${program.emit(entry)}}
      if (${name.value} !== ${key} || ${entry.value} !== was) ${result} ??= ${program.call(entriesBefore, value, key)};
      if (${result} !== undefined) ${program.call(setOwn, result, `String(${name.value})`, entry.value)};
      ${stopIfFull(place)}
    }
    if (${result} !== undefined) ${program.assign(value, result)}`;
}
