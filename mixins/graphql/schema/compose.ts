import type { DefinitionNode, DocumentNode, GraphQLError, GraphQLSchema } from "graphql";
import { peers } from "../peers.ts";
import { settleClashes } from "./clashes.ts";
import { type Candidates, type Contribution, joinParts, type SchemaPart } from "./parts.ts";
import type { Report } from "./report.ts";

type Rejection = [Contribution, reason: string];

interface Composition {
  schema: GraphQLSchema;
  kept: Contribution[];
}

/**
 * Joins as many services as fit into one valid schema. It drops one candidate at a time and starts again, so a service
 * that gave way to another returns if that one turns out to be broken.
 */
export function composeSchema(all: Candidates, report: Report): Composition {
  const candidates = new Map([...all.keys()].sort().map((name) => [name, [...(all.get(name) ?? [])]]));
  const hasFallback = ([{ service }]: Rejection) => (candidates.get(service)?.length ?? 0) > 1;

  function reject(rejection: Rejection): void {
    const [{ service }, reason] = rejection;
    report.leaveOut(service, reason, !hasFallback(rejection));
    candidates.get(service)?.shift();
  }

  for (;;) {
    const best = [...candidates.values()].flatMap(([first]) => first ?? []);
    const outcome = attempt(best, hasFallback);
    if (!Array.isArray(outcome)) {
      for (const loser of outcome.losers) reject(loser);
      return outcome;
    }
    reject(outcome);
  }
}

/** The schema of these services without those that lose a clash, or else the next candidate to drop. */
function attempt(
  services: Contribution[],
  hasFallback: (rejection: Rejection) => boolean,
): (Composition & { losers: Rejection[] }) | Rejection {
  const [incomplete] = unmet(services);
  if (incomplete) return incomplete;

  const { kept, lost } = settleClashes(services);
  const losers = [...lost].map(([loser, { name, rival }]): Rejection => {
    return [loser, `it clashes with ${rival.service}, which declares ${name} differently`];
  });
  const whole = withoutUnmet(kept);
  const built = buildSchema(whole);
  if ("message" in built) return [culprit(built, whole), built.message];

  // Of the services that need a loser's type, drop a winner first: without it, the loser and its type may return.
  const winners = new Set([...lost.values()].map(({ rival }) => rival));
  const lacking = unmet(kept);
  const next = losers.find(hasFallback) ?? lacking.find(([service]) => winners.has(service)) ?? lacking[0];
  return next ?? { schema: built.schema, kept, losers };
}

/** The services that need what none of these defines. */
function unmet(services: Contribution[]): Rejection[] {
  return services.flatMap((service): Rejection[] => {
    const name = service.needs.find((needed) => !services.some(({ parts }) => parts.has(needed)));
    return name ? [[service, `it uses ${name}, which no service in the schema defines`]] : [];
  });
}

function withoutUnmet(services: Contribution[]): Contribution[] {
  const gone = new Set(unmet(services).map(([service]) => service));
  return gone.size > 0 ? withoutUnmet(services.filter((service) => !gone.has(service))) : services;
}

/** The service that the fault names. If it names none, the one without which the fault is gone and most services remain. */
function culprit(fault: Fault, services: Contribution[]): Contribution {
  const named = services.find(({ service }) => service === fault.service);
  if (named) return named;
  const survivors = services.map((suspect) => {
    const rest = withoutUnmet(services.filter((service) => service !== suspect));
    const built = buildSchema(rest);
    return "message" in built && built.message === fault.message ? -1 : rest.length;
  });
  return services[survivors.indexOf(Math.max(...survivors))] as Contribution;
}

/** What is wrong with a schema, and the service whose text it is in, if that is known. */
interface Fault {
  service?: string;
  message: string;
}

/** The schema of these services, without resolvers, or its first fault. */
function buildSchema(services: Contribution[]): { schema: GraphQLSchema } | Fault {
  const parts = joinParts(services.map((service) => service.parts));
  const { graphql, validateSDL } = peers();
  const nodes = [...parts.values()].flatMap(({ node }) => node ?? []);
  const document: DocumentNode = { kind: graphql.Kind.DOCUMENT, definitions: [...rootTypes(parts), ...nodes] };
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

function rootTypes(parts: Map<string, SchemaPart>): readonly DefinitionNode[] {
  const hasFields = (type: string) => [...parts.keys()].some((name) => name.startsWith(`${type}.`));
  // GraphQL wants a query field even in a schema of mutations.
  const query = hasFields("Query") ? "type Query" : "type Query { _empty: Boolean }";
  const mutation = hasFields("Mutation") ? "type Mutation" : "";
  return peers().graphql.parse(`${query} ${mutation}`, { noLocation: true }).definitions;
}

/** An error about two declarations, such as an interface and a type that does not fit it, has the offender last. */
function faultOf({ message, nodes }: GraphQLError): Fault {
  return { message, service: nodes?.findLast((node) => node.loc)?.loc?.source.name };
}
