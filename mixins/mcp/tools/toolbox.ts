import { brokerTools } from "../broker/index.ts";
import type { Host, Tool } from "../types.ts";
import { actionTool, type Offers } from "./action-tool.ts";
import { createReach, createRouteAdvice, type Offer } from "./offer.ts";

/** The tools as the registry stands. */
export interface Toolbox {
  tools: Tool[];
  byName: Map<string, Tool>;
  offers: Offer[];
  /** The action behind each tool name, also of the tools whose nodes are lost. */
  actionOf: Map<string, string>;
}

/** The most tools that some assistants take. */
const MAX_TOOLS = 128;

/** Gives a function that returns the current tools. They are rebuilt on first use after the registry changes. */
export function createToolbox(host: Host): () => Toolbox {
  const reach = createReach(host);
  const builtIn = brokerTools(host, reach);
  const reported = new Set<string>();
  const advise = createRouteAdvice(host, reach.offerOf);
  let advised: Offer[] | undefined;
  let toolbox: Toolbox = { tools: [], byName: new Map(), offers: [], actionOf: new Map() };
  let tooMany = false;

  function build(offers: Offer[]): Toolbox {
    const lost = host.gateway.catalog.lostActions();
    const actionOf = new Map([...toolbox.actionOf].filter(([, action]) => lost.has(action)));
    const tools = [...builtIn];
    const byName = new Map(builtIn.map((tool) => [tool.description.name, tool]));
    for (const [name, asking] of Map.groupBy(offers, (offer) => offer.name)) {
      const rivals = [...Map.groupBy(asking, (offer) => offer.onNode.name).values()] as Offers[];
      const owner = byName.has(name) ? undefined : ownerAmong(rivals);
      for (const onNodes of rivals) {
        const { hashed } = onNodes[0];
        const action = onNodes[0].onNode.name;
        const tool = actionTool(host, onNodes === owner ? name : hashed, onNodes, reach.offerOf);
        if (onNodes !== owner) reportClash(action, name, hashed);
        tools.push(tool);
        // The hashed name always works: another replica may see a rival that this one does not.
        byName.set(tool.description.name, tool).set(hashed, tool);
        actionOf.set(tool.description.name, action).set(hashed, action);
      }
    }
    reportSize(offers);
    return { tools, byName, offers, actionOf };
  }

  function reportClash(action: string, name: string, hashed: string): void {
    if (reported.has(hashed)) return;
    reported.add(hashed);
    host.service.logger.warn(`${action} is the MCP tool ${hashed}, as others ask for ${name} too. Set its mcp.name.`);
  }

  function reportSize(offers: Offer[]): void {
    const visible = offers.filter(({ onNode }) => onNode.access !== "deny");
    const count = builtIn.length + new Set(visible.map(({ hashed }) => hashed)).size;
    if (count > MAX_TOOLS && !tooMany) {
      host.service.logger.warn(
        `The MCP endpoint ${host.settings.routeOptions.path} has ${count} tools, and some assistants take only ${MAX_TOOLS}. ` +
          "Offer fewer with services or excludeActions, or add a McpServerMixin for each group, with its own routeOptions.path.",
      );
    }
    tooMany = count > MAX_TOOLS;
  }

  return () => {
    const offers = reach.offers();
    if (offers !== advised && host.service.broker.started) {
      advised = offers;
      advise();
    }
    return offers === toolbox.offers ? toolbox : (toolbox = build(offers));
  };
}

/** Of the actions that ask for one name, the one that gets it: the only one, or the only one that chose it. */
function ownerAmong(rivals: Offers[]): Offers | undefined {
  const claimants = rivals.length === 1 ? rivals : rivals.filter(([offer]) => offer.chosen);
  return claimants.length === 1 ? claimants[0] : undefined;
}
