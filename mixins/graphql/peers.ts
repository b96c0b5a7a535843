import type DataLoader from "dataloader";
import type * as graphql from "graphql";
import type * as yoga from "graphql-yoga";
import { requirePeer } from "../../core/optional-peer.ts";

interface Peers {
  graphql: typeof graphql;
  yoga: typeof yoga;
  DataLoader: typeof DataLoader;
  /** The check behind `buildASTSchema`, which keeps only the messages and so cannot say whose type is at fault. */
  validateSDL: (document: graphql.DocumentNode) => readonly graphql.GraphQLError[];
}

const load = <Module>(name: string) =>
  requirePeer<Module>(name, "GraphqlMixin", "graphql@17 graphql-yoga@6 dataloader@2");

let loaded: Peers | undefined;

/**
 * The optional peers. All come through `require`, never `import`: graphql refuses a type made by its other build, so
 * this package has to get the one that graphql-yoga gets.
 */
export function peers(): Peers {
  return (loaded ??= {
    graphql: load("graphql"),
    yoga: load("graphql-yoga"),
    DataLoader: load("dataloader"),
    validateSDL: load<Pick<Peers, "validateSDL">>("graphql/validation/validate").validateSDL,
  });
}
