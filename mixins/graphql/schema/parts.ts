import type { ASTNode, DefinitionNode, EnumValueDefinitionNode, FieldDefinitionNode } from "graphql";
import { peers } from "../peers.ts";
import type { Relation } from "./relation.ts";

/** A type without its members, one member of a type, or one resolver. Schemas are joined one such part at a time. */
export interface SchemaPart {
  /** `Todo`, `Todo.title`, `@cached` or `the resolver of Todo.owner`. Two parts with one name must agree. */
  name: string;
  /** What has to be equal for them to agree. */
  signature: string;
  node?: DefinitionNode;
  resolver?: { type: string; member: string; value: Resolver };
}

/** A relation, or whatever else `resolvers` holds: the value of an enum's member, or a function. `key` renames. */
export type Resolver = Relation | { given: unknown } | { key: string };

/** What one service adds to the schema. */
export interface Contribution {
  service: string;
  parts: Map<string, SchemaPart>;
  /** The types and directives that it uses and does not define. */
  needs: string[];
  /** The types, directives and root fields that it defines or speaks of. */
  links: string[];
  /** The service that it belongs to. */
  home: string;
}

/** What each service or derived field could add to the schema, best first. */
export type Candidates = Map<string, Contribution[]>;

type Member = FieldDefinitionNode | EnumValueDefinitionNode;

export const ROOT_TYPES = ["Query", "Mutation"];

const BUILT_IN = new Set([
  ...["String", "Int", "Float", "Boolean", "ID"],
  ...["@skip", "@include", "@deprecated", "@specifiedBy", "@oneOf", "@defer", "@stream"],
]);

/** Splits a definition into the bare type and one extension for each member. Throws if a service may not have it. */
export function partsOf(node: DefinitionNode): SchemaPart[] {
  const { isTypeDefinitionNode, isTypeExtensionNode, Kind, print } = peers().graphql;
  if (node.kind === Kind.DIRECTIVE_DEFINITION) return [{ name: ownName(`@${node.name.value}`), ...signed(node) }];
  if (!isTypeDefinitionNode(node) && !isTypeExtensionNode(node)) {
    throw new Error("only types and directives can be declared; put a field in query or mutation");
  }

  const name = ownName(node.name.value);
  const isRoot = ROOT_TYPES.includes(name);
  if (isRoot && !node.kind.startsWith("ObjectType")) throw new Error(`${name} must be an object type`);
  const list = "values" in node ? "values" : "fields";
  const members = (Reflect.get(node, list) ?? []) as Member[];
  const extension = { kind: node.kind.replace("Definition", "Extension"), name: node.name, loc: node.loc };
  const parts = members.map((member) => ({
    name: `${name}.${member.name.value}`,
    ...signed({ ...extension, [list]: [member] } as DefinitionNode),
  }));
  if (isRoot) return parts;

  const head = { ...node, [list]: [] };
  if (isTypeExtensionNode(node)) return [{ name: print(head), ...signed(head) }, ...parts];
  // With its members, so that two types that happen to share a name are not taken for one.
  const signature = [signed(head), ...parts].map((part) => part.signature).sort();
  return [{ name, signature: signature.join("\n"), node: head }, ...parts];
}

/** A part from text that this package wrote itself. `owner` is named if the joined schema finds fault with it. */
export function parsedPart(name: string, text: string, owner: string): SchemaPart {
  const { parse, Source, visit } = peers().graphql;
  const [node] = parse(text, { noLocation: true }).definitions as [DefinitionNode];
  // One location for all. Those of the parser would keep every token of a large schema in memory.
  const loc = { source: new Source("", owner), start: 0, end: 0 };
  visit(node, { enter: (each) => void Object.assign(each, { loc }) });
  return { name, signature: text, node };
}

export function resolverPart(type: string, member: string, value: Resolver): SchemaPart {
  return {
    name: `the resolver of ${type}.${member}`,
    signature: JSON.stringify(value),
    resolver: { type, member, value },
  };
}

/** Of two parts with one name, the longer stays, such as the field with one more argument. In a tie, the first does. */
export function joinParts(sets: Map<string, SchemaPart>[]): Map<string, SchemaPart> {
  const joined = new Map<string, SchemaPart>();
  for (const [name, part] of sets.flatMap((parts) => [...parts])) {
    if (part.signature.length > (joined.get(name)?.signature.length ?? 0)) joined.set(name, part);
  }
  return joined;
}

export function contributionOf(service: string, list: Iterable<SchemaPart>, home = service): Contribution {
  const parts = new Map([...list].map((part) => [part.name, part]));
  const { isTypeExtensionNode, visit } = peers().graphql;
  const used = new Set<string>();
  for (const { node } of parts.values()) {
    if (!node) continue;
    if (isTypeExtensionNode(node) && !ROOT_TYPES.includes(node.name.value)) used.add(node.name.value);
    visit(node, {
      NamedType: ({ name }) => void used.add(name.value),
      Directive: ({ name }) => void used.add(`@${name.value}`),
    });
  }
  const needs = [...used].filter((name) => !parts.has(name) && !BUILT_IN.has(name) && !ROOT_TYPES.includes(name));
  const own = [...parts.values()].flatMap(({ name, resolver }) => {
    if (resolver) return ROOT_TYPES.includes(resolver.type) ? `${resolver.type}.${resolver.member}` : resolver.type;
    return /^(@?\w+|(Query|Mutation)\.\w+)$/.test(name) ? name : [];
  });
  const links = [...new Set([...own, ...used])].filter((name) => !BUILT_IN.has(name));
  return { service, parts, needs, links, home };
}

function ownName(name: string): string {
  if (BUILT_IN.has(name)) throw new Error(`${name} is built in and cannot be declared`);
  return name;
}

function signed(node: DefinitionNode) {
  const { print, visit } = peers().graphql;
  const undescribed = (each: ASTNode) =>
    Reflect.get(each, "description") ? { ...each, description: null } : undefined;
  return { node, signature: print(visit(node, { leave: undescribed })) };
}
