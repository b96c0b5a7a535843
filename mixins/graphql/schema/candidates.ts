import type { AnnouncedService, Catalog } from "../../gateway/protocol.ts";
import { peers } from "../peers.ts";
import { type Instance, readInstance } from "./declarations.ts";
import { type Candidates, type Contribution, contributionOf, joinParts, type SchemaPart } from "./parts.ts";
import type { Remembered, Report } from "./report.ts";

/**
 * For each service, what it could add to the schema, best first. Its nodes may run different versions: first come all
 * of those joined, then each of them alone.
 * The result depends on what is declared, never on the nodes or the order in which they came.
 */
export function listCandidates(catalog: Catalog, known: Remembered<Contribution[]>, report: Report): Candidates {
  const candidates: Candidates = new Map();
  known.begin();
  for (const [service, byNode] of listInstances(catalog)) {
    const instances = [...byNode.values()];
    const read = (own: Report) => readService(service, instances, own);
    candidates.set(service, known.get(service, declaredBy(instances), report, read));
  }
  return candidates;
}

/** All that instances declare: as text, and the functions that text leaves out. */
function declaredBy(instances: Instance[]): unknown[] {
  const functions: unknown[] = [];
  const textOfInstance = ({ service, actions }: Instance) =>
    JSON.stringify(
      [service.settings.graphql, actions.map(({ name, definition }) => [name, definition.graphql])],
      (_key, value: unknown) => (typeof value === "function" ? functions.push(value) : value),
    );
  try {
    return [...new Set(instances.map(textOfInstance)), ...functions];
  } catch {
    // It holds what has no text, such as a bigint, and is read again each time.
    return [{}];
  }
}

function readService(service: string, instances: Instance[], report: Report): Contribution[] {
  const versions = new Map<string, Map<string, SchemaPart>>();
  const faults: string[] = [];
  for (const instance of instances) {
    try {
      const parts = readInstance(instance, (text) => report.warn(service, text));
      if (parts.size > 0) versions.set(textOf(parts), parts);
    } catch (error) {
      faults.push((error as Error).message);
    }
  }
  for (const fault of faults) report.leaveOut(service, fault, versions.size === 0);

  // Nothing says which version is the newer. Most likely it is the one that declares more.
  const ranked = [...versions].sort(([a], [b]) => b.length - a.length || (a < b ? -1 : 1)).map(([, each]) => each);
  if (ranked.length > 1) ranked.unshift(joinParts(ranked));
  return ranked.map((parts) => contributionOf(service, parts.values()));
}

/** By service name. The actions of one instance are those that share its `settings` object. */
function listInstances(catalog: Catalog): Map<string, Map<object, Instance>> {
  const services = new Map<string, Map<object, Instance>>();
  function instanceOf(service: AnnouncedService): Instance {
    const instances = services.get(service.fullName) ?? new Map<object, Instance>();
    const instance = instances.get(service.settings) ?? { service, actions: [] };
    services.set(service.fullName, instances.set(service.settings, instance));
    return instance;
  }

  for (const service of catalog.services()) if (service.settings.graphql) instanceOf(service);
  for (const onNode of [...catalog.actions().values()].flat()) {
    if (onNode.definition.graphql) instanceOf(onNode.service).actions.push(onNode);
  }
  return services;
}

function textOf(parts: Map<string, SchemaPart>): string {
  const { print } = peers().graphql;
  return [...parts.values()].map(({ name, node, signature }) => (node ? print(node) : name + signature)).join("\n");
}
