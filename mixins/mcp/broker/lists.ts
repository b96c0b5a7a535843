import { z } from "zod";
import { describeForeignParams } from "../../../schema/foreign.ts";
import type { CallerContext } from "../../gateway/protocol.ts";
import { textBlock } from "../results/result.ts";
import { hintsOf } from "../tools/hints.ts";
import type { Reach } from "../tools/offer.ts";
import type { Host, Tool } from "../types.ts";
import { builtInTool } from "./built-in.ts";
import { mayEmit, openEvents, subscriptions } from "./events.ts";

/** An action or an event that the caller may use, on one node. */
interface Entry {
  kind: "action" | "event";
  name: string;
  service: string;
  nodeID: string;
  available: boolean;
  details(): object;
}

const FLAGS = {
  onlyLocal: "Only what runs on the gateway's own node.",
  onlyAvailable: "Only what can be reached now.",
  withServices: "Name each node's services.",
  withActions: "Name each service's actions.",
  withEvents: "Name each service's events.",
  withEndpoints: "Name the nodes that run each.",
};

type Flag = keyof typeof FLAGS;
type Flags = Partial<Record<Flag, boolean>>;

/** The four tools that describe the cluster. They tell no settings, metadata or addresses. */
export function clusterLists(host: Host, { offers, offerOf }: Reach): Tool[] {
  const { gateway, settings } = host;
  const { broker } = host.service;

  function actionsFor(ctx: CallerContext): Entry[] {
    const names = new Set(offers().map(({ onNode }) => onNode.name));
    return [...names].flatMap((name) =>
      broker.registry.getActionEndpoints(name).endpoints.flatMap((endpoint): Entry[] => {
        const onNode = gateway.catalog.actionOn(endpoint);
        const offer = onNode.published && gateway.admits(onNode, ctx) && offerOf(onNode);
        if (!offer) return [];
        const { params, returns } = onNode.contract;
        const details = () => ({ description: offer.description, params, returns });
        const { id: nodeID, isAvailable: available } = endpoint;
        return [{ kind: "action", name, service: onNode.service.fullName, nodeID, available, details }];
      }),
    );
  }

  function eventsFor(ctx: CallerContext): Entry[] {
    const all = mayEmit(host, ctx) ? subscriptions(host) : [];
    const isOpen = openEvents(host, all);
    return all
      .filter(({ name }) => isOpen(name))
      .map(({ definition, ...where }) => {
        const details = () => ({ params: describeForeignParams(definition.params) });
        return { ...where, kind: "event", available: true, details };
      });
  }

  function list(noun: string, description: string, flags: Flag[], show: (entries: Entry[], asked: Flags) => object[]) {
    const shape = Object.fromEntries(flags.map((flag) => [flag, z.boolean().optional().describe(FLAGS[flag])]));
    return builtInTool(host, {
      name: `moleculer_list_${noun}`,
      description,
      annotations: { ...hintsOf("GET /"), openWorldHint: false },
      args: z.object(shape),
      async run(asked: Flags, { req, res, ctx }) {
        await gateway.throttle(req, res);
        const entries = [...actionsFor(ctx), ...eventsFor(ctx)]
          .filter(({ nodeID }) => !asked.onlyLocal || nodeID === broker.nodeID)
          .filter(({ available }) => !asked.onlyAvailable || available);
        return { content: [textBlock(JSON.stringify(show(entries, asked)), settings.maxResultLength)] };
      },
    });
  }

  function listKind(kind: Entry["kind"], verb: string): Tool {
    const description = `Lists the ${kind}s that you can ${verb}, with their params.`;
    return list(`${kind}s`, description, ["onlyLocal", "onlyAvailable", "withEndpoints"], (entries, asked) =>
      grouped(ofKind(entries, kind), "name").map(([name, group]) => ({
        name,
        ...group[0]?.details(),
        ...(asked.withEndpoints && { nodes: distinct(group, "nodeID") }),
      })),
    );
  }

  return [
    list("nodes", "Lists the nodes that run what you can call.", ["onlyAvailable", "withServices"], (entries, asked) =>
      grouped(entries, "nodeID").map(([id, group]) => ({
        id,
        local: id === broker.nodeID,
        available: group.some(({ available }) => available),
        ...(asked.withServices && { services: distinct(group, "service") }),
      })),
    ),
    list(
      "services",
      "Lists the services that you can call.",
      ["onlyLocal", "onlyAvailable", "withActions", "withEvents"],
      (entries, asked) =>
        grouped(entries, "service").map(([name, group]) => ({
          name,
          nodes: distinct(group, "nodeID"),
          ...(asked.withActions && { actions: distinct(ofKind(group, "action"), "name") }),
          ...(asked.withEvents && { events: distinct(ofKind(group, "event"), "name") }),
        })),
    ),
    listKind("action", "call"),
    listKind("event", "emit"),
  ];
}

type Key = "name" | "service" | "nodeID";

const ofKind = (entries: Entry[], kind: Entry["kind"]) => entries.filter((entry) => entry.kind === kind);
const grouped = (entries: Entry[], key: Key) => [...Map.groupBy(entries, (entry) => entry[key])];
const distinct = (entries: Entry[], key: Key) => [...new Set(entries.map((entry) => entry[key]))];
