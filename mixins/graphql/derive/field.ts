import { oncePer } from "../../../schema/once-per.ts";
import type { ActionOnNode } from "../../gateway/protocol.ts";
import { type Contribution, contributionOf, parsedPart, resolverPart } from "../schema/parts.ts";
import { declaredRelation, type Relation } from "../schema/relation.ts";
import { described, type Naming, namedParams, typeWriter } from "./types.ts";

/** `shop.get` is `shopGet`, and `v2.order-lines.getAll` is `v2OrderLinesGetAll`. */
export function fieldName(action: string): string {
  const unaccented = action.normalize("NFKD").replace(/\p{Mark}/gu, "");
  const name = unaccented
    .split(/[^a-z\d]+/i)
    .map(capitalized)
    .join("");
  return name.replace(/^./, (first) => (/\d/.test(first) ? `_${first}` : first.toLowerCase()));
}

const capitalized = (word: string) => word.charAt(0).toUpperCase() + word.slice(1);

/** An action that writes its own fields, or says `graphql: false`, gets none from its contract. */
export function wantsField({ definition: { graphql } }: ActionOnNode): boolean {
  return (graphql as unknown) !== false && !graphql?.query && !graphql?.mutation;
}

/** All that an action's field is made from. */
export const sourceOf = oncePer(({ contract, definition }: ActionOnNode) =>
  JSON.stringify([contract.params, contract.returns, definition.description]),
);

/**
 * The field of an action, with its types and its resolver. While nodes run different versions, it is that of the one
 * that declares most, and promises no field of the result.
 */
export function deriveField(onNodes: ActionOnNode[], root: string, naming: Naming): Contribution {
  const versions = [...new Map(onNodes.map((onNode) => [sourceOf(onNode), onNode]))];
  const [[, chosen]] = versions.sort(([a], [b]) => b.length - a.length || (a < b ? -1 : 1)) as [[string, ActionOnNode]];
  const { contract, definition, name: action } = chosen;
  const name = fieldName(action);
  const inputs = typeWriter(contract.params, "input", naming);
  const results = typeWriter(contract.returns, "type", naming, versions.length > 1);

  const members = namedParams(contract.params) && inputs.rootMembers(`${capitalized(name)}Input`);
  const args = members?.map(({ text }) => text).join("\n") ?? `params: ${naming.json}`;
  // It may be null, so that one field that is refused does not take the others with it.
  const result = results.rootType(`${capitalized(name)}Result`);
  const field = `${described(definition.description)}${name}${args && `(${args})`}: ${result}`;

  const keys = new Map(members?.map((member) => [member.name, member.key]));
  const derived: Relation["derived"] = {
    toParams: (given) =>
      members
        ? Object.fromEntries(Object.entries(given).map(([each, value]) => [keys.get(each), value]))
        : (given.params ?? {}),
    takes(onNode, given) {
      const known = members && namedParams(onNode.contract.params);
      const isKnown = (each: string) => !known || Object.hasOwn(known, keys.get(each) ?? each);
      return wantsField(onNode) && Object.keys(given).every(isKnown);
    },
  };

  const owner = `The field of ${action}`;
  const resolvers = [
    resolverPart(root, name, { ...declaredRelation(action), derived }),
    ...[...results.types].flatMap(([type, { members: own }]) =>
      own
        .filter((member) => member.name !== member.key || member.key in Object.prototype)
        .map((member) => resolverPart(type, member.name, { key: member.key })),
    ),
  ];
  const parts = [
    parsedPart(`${root}.${name}`, `extend type ${root} { ${field} }`, owner),
    ...[...inputs.types, ...results.types].map(([type, { text }]) => parsedPart(type, text, owner)),
    ...resolvers.filter((each) => !naming.isTaken(each.name)),
  ];
  return contributionOf(owner, parts, chosen.service.fullName);
}
