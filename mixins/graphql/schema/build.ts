import type { DefinitionNode, DocumentNode, GraphQLError, GraphQLSchema } from "graphql";
import { peers } from "../peers.ts";
import type { Piece } from "./pieces.ts";

/** What is wrong with a schema, and the service whose text it is in, if that is known. */
export interface Fault {
  service?: string;
  message: string;
}

/** The schema of these pieces, without resolvers, or its first fault. */
export function buildSchema(pieces: Map<string, Piece>): { schema: GraphQLSchema } | Fault {
  const { graphql, validateSDL } = peers();
  const nodes = [...pieces.values()].flatMap(({ node }) => node ?? []);
  const document: DocumentNode = { kind: graphql.Kind.DOCUMENT, definitions: [...rootTypes(pieces), ...nodes] };
  try {
    const [malformed] = validateSDL(document);
    if (malformed) return faultOf(malformed);
    const schema = graphql.buildASTSchema(document, { assumeValidSDL: true });
    const [invalid] = graphql.validateSchema(schema);
    return invalid ? faultOf(invalid) : { schema };
  } catch (error) {
    return faultOf(error as GraphQLError);
  }
}

const hasFields = (pieces: Map<string, Piece>, type: string) =>
  [...pieces.keys()].some((name) => name.startsWith(`${type}.`));

function rootTypes(pieces: Map<string, Piece>): readonly DefinitionNode[] {
  // GraphQL wants a query field even in a schema of mutations.
  const query = hasFields(pieces, "Query") ? "type Query" : "type Query { _empty: Boolean }";
  const mutation = hasFields(pieces, "Mutation") ? "type Mutation" : "";
  return peers().graphql.parse(`${query} ${mutation}`, { noLocation: true }).definitions;
}

/** An error about two declarations, such as an interface and a type that does not fit it, has the offender last. */
function faultOf({ message, nodes }: GraphQLError): Fault {
  return { message, service: nodes?.findLast((node) => node.loc)?.loc?.source.name };
}
