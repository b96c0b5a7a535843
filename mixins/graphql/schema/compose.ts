import type { GraphQLSchema } from "graphql";
import { buildSchema, type Fault } from "./build.ts";
import type { Report } from "./candidates.ts";
import { settleClashes } from "./clashes.ts";
import { type Contribution, joinPieces } from "./pieces.ts";

type Rejection = [Contribution, reason: string];

const piecesOfAll = (services: Contribution[]) => joinPieces(services.map(({ pieces }) => pieces.values()));

/**
 * Joins as many services as fit into one valid schema. It drops one candidate at a time and starts again, so a service
 * that gave way to another returns if that one turns out to be broken.
 */
export function composeSchema(candidates: Contribution[][], report: Report) {
  const queues = candidates.toSorted(([a], [b]) => ((a?.service ?? "") < (b?.service ?? "") ? -1 : 1));
  for (;;) {
    const outcome = attempt(
      queues.flatMap((queue) => queue[0] ?? []),
      report,
    );
    if (!Array.isArray(outcome)) return outcome;
    const [rejected, reason] = outcome;
    const queue = queues.find(([first]) => first === rejected) as Contribution[];
    queue.shift();
    report.leaveOut(rejected.service, reason, queue.length === 0);
  }
}

function attempt(
  services: Contribution[],
  report: Report,
): { schema: GraphQLSchema; kept: Contribution[] } | Rejection {
  const [stranded] = unmet(services);
  if (stranded) return stranded;

  const { kept, lost } = settleClashes(services);
  // A winner that needs a type of a loser goes first: that may bring back what the others need.
  const winners = new Set([...lost.values()].map(({ winner }) => winner));
  const bereft = unmet(kept);
  const needy = bereft.find(([service]) => winners.has(service));
  if (needy) return needy;

  const whole = withoutUnmet(kept);
  const built = buildSchema(piecesOfAll(whole));
  if ("message" in built) return [culprit(built, whole), built.message];
  if (bereft[0]) return bereft[0];
  for (const [{ service }, { name, winner }] of lost) {
    report.leaveOut(service, `it clashes with ${winner.service}, which declares ${name} differently`, true);
  }
  return { schema: built.schema, kept };
}

/** The services that need what none of these defines. */
function unmet(services: Contribution[]): Rejection[] {
  return services.flatMap((service): Rejection[] => {
    const name = service.needs.find((needed) => !services.some(({ pieces }) => pieces.has(needed)));
    return name ? [[service, `it uses ${name}, which no service in the schema defines`]] : [];
  });
}

function withoutUnmet(services: Contribution[]): Contribution[] {
  const gone = new Set(unmet(services).map(([service]) => service));
  return gone.size > 0 ? withoutUnmet(services.filter((service) => !gone.has(service))) : services;
}

/** Where the error does not say, the service whose absence cures it at the least cost. */
function culprit(fault: Fault, services: Contribution[]): Contribution {
  const named = services.find(({ service }) => service === fault.service);
  if (named) return named;
  const survivors = services.map((suspect) => {
    const rest = withoutUnmet(services.filter((service) => service !== suspect));
    const built = buildSchema(piecesOfAll(rest));
    return "message" in built && built.message === fault.message ? -1 : rest.length;
  });
  return services[survivors.indexOf(Math.max(...survivors))] as Contribution;
}
