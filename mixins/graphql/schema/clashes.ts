import type { Contribution, Piece } from "./pieces.ts";

/** A service's dispute: `rival` declares `name` differently. */
interface Clash {
  name: string;
  rival: Contribution;
}

/** Splits services into those that agree with each other, and those that give way. */
export function settleClashes(services: Contribution[]): { kept: Contribution[]; lost: Map<Contribution, Clash> } {
  const rivals = findRivals(services);
  const lost = new Map<Contribution, Clash>();
  const kept = new Set<Contribution>();
  for (const service of byPrecedence(services, rivals)) {
    const clash = rivals.get(service)?.find(({ rival }) => kept.has(rival));
    if (clash) lost.set(service, clash);
    else kept.add(service);
  }
  return { kept: services.filter((service) => kept.has(service)), lost };
}

function findRivals(services: Contribution[]): Map<Contribution, Clash[]> {
  const claims = new Map<string, [Contribution, Piece][]>();
  const rivals = new Map(services.map((service) => [service, [] as Clash[]]));
  for (const service of services) {
    for (const [name, piece] of service.pieces) {
      const earlier = claims.get(name) ?? [];
      for (const [other, { signature }] of earlier) {
        if (signature === piece.signature) continue;
        rivals.get(service)?.push({ name, rival: other });
        rivals.get(other)?.push({ name, rival: service });
      }
      claims.set(name, [...earlier, [service, piece]]);
    }
  }
  return rivals;
}

/**
 * Who came first cannot decide, since a gateway that starts later would not know. So this looks for the least harm and
 * the likeliest owner. The sort is stable, so a tie keeps the order of `services`.
 */
function byPrecedence(services: Contribution[], rivals: Map<Contribution, Clash[]>): Contribution[] {
  function meritsOf(service: Contribution): number[] {
    const clashes = rivals.get(service) ?? [];
    if (clashes.length === 0) return [0];
    const disputed = new Set(clashes.map(({ name }) => name));
    const opponents = new Set(clashes.map(({ rival }) => rival));
    const dependents = services.filter(
      (other) => !opponents.has(other) && other.needs.some((name) => service.pieces.has(name) && !disputed.has(name)),
    );
    const isNamesake = [...disputed].some((name) => name.toLowerCase().includes(stemOf(service.service)));
    return [-opponents.size, dependents.length, Number(isNamesake), service.pieces.size];
  }

  return services
    .map((service) => ({ service, merits: meritsOf(service) }))
    .sort((a, b) => a.merits.map((merit, index) => (b.merits[index] ?? 0) - merit).find(Boolean) ?? 0)
    .map(({ service }) => service);
}

/** `v2.order-lines` gives `orderline`, and `categories` gives `categor`. */
const stemOf = (service: string) => service.toLowerCase().replace(/^.*\.|[^a-z\d]|(?<=..)(ie|e)?s$/g, "");
