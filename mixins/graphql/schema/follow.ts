import type { GraphQLScalarType, GraphQLSchema } from "graphql";
import type { Service } from "moleculer";
import { type Pause, rebuilding } from "../../../core/rebuilding.ts";
import type { Gateway } from "../../gateway/protocol.ts";
import { followFields } from "../derive/index.ts";
import { peers } from "../peers.ts";
import { listCandidates } from "./candidates.ts";
import type { Candidates, Contribution } from "./parts.ts";
import { Remembered, Report } from "./report.ts";
import { buildSection, joinSections, type Section, splitIntoSections } from "./sections.ts";

/** The schema of the services that run now, or `null` if there is none. Rebuilt on first use after a change. */
export function followSchema(
  gateway: Gateway,
  actions: string[],
  logger: Service["logger"],
): () => Promise<GraphQLSchema | null> {
  const services = new Remembered<Contribution[]>();
  const sections = new Remembered<Section | undefined>();
  const listFields = followFields(gateway, actions);
  let json: GraphQLScalarType | undefined;
  let logged = new Report();

  async function addDerived(candidates: Candidates, report: Report, pause: Pause): Promise<void> {
    const written = new Set<string>();
    let name = "JSON";
    for (const { parts } of [...candidates.values()].flat()) {
      for (const each of parts.keys()) written.add(each);
      if (parts.has("JSON") && parts.get("JSON")?.signature !== "scalar JSON") name = "AnyJSON";
    }
    if (json?.name !== name) json = new (peers().graphql.GraphQLScalarType)({ name, description: "Any JSON value." });
    for (const field of await listFields(written, name, report, pause)) candidates.set(field.service, [field]);
  }

  async function rebuild(_source: unknown, pause: Pause): Promise<GraphQLSchema | null> {
    const report = new Report();
    const candidates = listCandidates(gateway.catalog, services, report);
    if (actions.length > 0) await addDerived(candidates, report, pause);
    sections.begin();
    const built: (Section | undefined)[] = [];
    for (const [number, members] of [...splitIntoSections(candidates, json?.name)].sort(([a], [b]) => a - b)) {
      await pause();
      const inputs = [json, ...[...members.values()].flat()];
      built.push(sections.get(number, inputs, report, (own) => buildSection(members, json, own)));
    }

    for (const [line, level] of report.lines) if (!logged.lines.has(line)) logger[level](line);
    logged = report;
    await pause();
    return joinSections(built.filter((section) => section !== undefined));
  }

  // A route says whether an action's field is a query, and can be added without a change of the registry.
  return rebuilding(() => (actions.length > 0 ? gateway.routes() : gateway.catalog.actions()), rebuild);
}
