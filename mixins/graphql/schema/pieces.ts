import type { ASTNode, DefinitionNode, EnumValueDefinitionNode, FieldDefinitionNode } from "graphql";
import { peers } from "../peers.ts";
import type { Relation } from "./relation.ts";

/** A type without its members, one member of a type, or one resolver. Schemas are joined piece by piece. */
export interface Piece {
  /** `Todo`, `Todo.title`, `@cached` or `the resolver of Todo.owner`. Two pieces with one name must agree. */
  name: string;
  /** What has to be equal for them to agree. */
  signature: string;
  node?: DefinitionNode;
  resolver?: { type: string; member: string; value: Resolver };
}

/** A relation, or whatever else `resolvers` holds: the value of an enum's member, or a function. */
export type Resolver = Relation | { written: unknown };

/** What one service adds to the schema. */
export interface Contribution {
  service: string;
  pieces: Map<string, Piece>;
  /** The types and directives that it uses and does not define. */
  needs: string[];
}

type Member = FieldDefinitionNode | EnumValueDefinitionNode;

export const ROOT_TYPES = ["Query", "Mutation"];

const BUILT_IN = new Set([
  ...["String", "Int", "Float", "Boolean", "ID"],
  ...["@skip", "@include", "@deprecated", "@specifiedBy", "@oneOf", "@defer", "@stream"],
]);

/** Splits a definition into the bare type and one extension for each member. Throws if a service may not have it. */
export function piecesOf(node: DefinitionNode): Piece[] {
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
  const pieces = members.map((member) => ({
    name: `${name}.${member.name.value}`,
    ...signed({ ...extension, [list]: [member] } as DefinitionNode),
  }));
  if (isRoot) return pieces;

  const head = { ...node, [list]: [] };
  if (isTypeExtensionNode(node)) return [{ name: print(head), ...signed(head) }, ...pieces];
  // With its members, so that two types that happen to share a name are not taken for one.
  const signature = [signed(head), ...pieces].map((piece) => piece.signature).sort();
  return [{ name, signature: signature.join("\n"), node: head }, ...pieces];
}

export function resolverPiece(type: string, member: string, value: Resolver): Piece {
  return {
    name: `the resolver of ${type}.${member}`,
    signature: JSON.stringify(value),
    resolver: { type, member, value },
  };
}

/** Of two pieces with one name, the fuller stays, such as the field with one more argument; or else the first. */
export function joinPieces(sets: Map<string, Piece>[]): Map<string, Piece> {
  const joined = new Map<string, Piece>();
  for (const [name, piece] of sets.flatMap((pieces) => [...pieces])) {
    if (piece.signature.length > (joined.get(name)?.signature.length ?? 0)) joined.set(name, piece);
  }
  return joined;
}

export function contributionOf(service: string, pieces: Map<string, Piece>): Contribution {
  const { isTypeExtensionNode, visit } = peers().graphql;
  const used = new Set<string>();
  for (const { node } of pieces.values()) {
    if (!node) continue;
    if (isTypeExtensionNode(node)) used.add(node.name.value);
    visit(node, {
      NamedType: ({ name }) => void used.add(name.value),
      Directive: ({ name }) => void used.add(`@${name.value}`),
    });
  }
  const needs = [...used].filter((name) => !pieces.has(name) && !BUILT_IN.has(name) && !ROOT_TYPES.includes(name));
  return { service, pieces, needs };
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
