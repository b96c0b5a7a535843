import type { GraphQLArgument, GraphQLInputField, GraphQLInputType } from "graphql";
import { copyData } from "../../../core/copy-data.ts";
import { invalidParams } from "../../../core/errors/refusals.ts";
import { forbiddenKey } from "../../../core/errors/request-errors.ts";
import { oncePer } from "../../../schema/once-per.ts";
import { type Fields, isPlainObject, setOwn } from "../../../schema/plain-object.ts";
import { HAS_TEXT, textConverter } from "../../../schema/text/from-text.ts";
import type { ActionOnNode } from "../../gateway/protocol.ts";
import { peers } from "../peers.ts";
import type { Path } from "../schema/relation.ts";

/** A param that the client has no say in. Where its value is `undefined`, the param is absent. */
export type Binding = [to: Path, value: unknown];

export function valueAt(source: unknown, path: Path): unknown {
  return path.reduce<unknown>((value, key) => (value as Fields | null | undefined)?.[key], source);
}

/** A copy of GraphQL's arguments as JSON would give them: its own objects have no prototype. */
export function plainArguments(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(plainArguments);
  if (!isPlainObject(value)) return value;
  if (Object.hasOwn(value, "__proto__")) throw forbiddenKey("argument");
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, plainArguments(member)]));
}

/** A relation's `params`, leaf by leaf, so that an argument may add to an object that they fix a part of. */
export function bindingsOf(params: Fields, within: Path = []): Binding[] {
  return Object.entries(params).flatMap(([key, value]): Binding[] =>
    isPlainObject(value) && Object.keys(value).length > 0
      ? bindingsOf(value, [...within, key])
      : [[[...within, key], value]],
  );
}

/** Writes each binding into `params`, over whatever stands there. */
export function bind(params: Fields, bindings: Binding[]): Fields {
  for (const [path, value] of bindings) {
    let holder = params;
    for (const [index, key] of path.slice(0, -1).entries()) {
      const isList = typeof path[index + 1] === "number";
      const found = Object.hasOwn(holder, key) ? holder[key] : undefined;
      if (!(isList ? Array.isArray(found) : isPlainObject(found))) setOwn(holder, key, isList ? [] : {});
      holder = holder[key] as Fields;
    }
    const key = path.at(-1) as Path[number];
    if (value === undefined) delete holder[key];
    else setOwn(holder, key, copyData(value));
  }
  return params;
}

type Inputs = readonly (GraphQLArgument | GraphQLInputField)[];

const converterOf = oncePer(({ contract }: ActionOnNode) =>
  textConverter(contract.params, { converts: contract.converts }),
);

/** GraphQL makes every `ID` a string. Turns those in `args`, and nothing else, into what the action declares. */
export function convertIds(args: Fields, inputs: Inputs, onNode: ActionOnNode): Fields {
  const ids = idsAmong(args, inputs);
  if (!ids) return args;
  const { value, issues } = converterOf(onNode)(ids);
  if (issues) throw invalidParams(issues.map((issue) => ({ ...issue, action: onNode.name })));
  return { ...(overlay(args, value) as Fields), ...(HAS_TEXT in value && { [HAS_TEXT]: true }) };
}

function idsAmong(fields: Fields, inputs: Inputs): Fields | undefined {
  const found = inputs
    .filter(({ name }) => Object.hasOwn(fields, name))
    .map(({ name, type }) => [name, idsIn(fields[name], type)] as const)
    .filter(([, ids]) => ids !== undefined);
  return found.length > 0 ? Object.fromEntries(found) : undefined;
}

function idsIn(value: unknown, type: GraphQLInputType): unknown {
  const { getNamedType, isInputObjectType } = peers().graphql;
  const named = getNamedType(type);
  if (named.name === "ID") return value ?? undefined;
  if (!isInputObjectType(named) || value === null) return undefined;
  if (!Array.isArray(value)) return idsAmong(value as Fields, Object.values(named.getFields()));
  const items = value.map((item) => idsIn(item, named));
  return items.some(Boolean) ? items : undefined;
}

function overlay(base: unknown, top: unknown): unknown {
  if (Array.isArray(base) && Array.isArray(top)) return base.map((item, index) => overlay(item, top[index]));
  if (!isPlainObject(base) || !isPlainObject(top)) return top ?? base;
  const entries = Object.entries(base).map(([key, value]) => [
    key,
    Object.hasOwn(top, key) ? overlay(value, top[key]) : value,
  ]);
  return Object.fromEntries(entries);
}
