import type { ToolAnnotations } from "@modelcontextprotocol/server";
import { Utils } from "moleculer";
import { z } from "zod";
import type { Contract } from "../../../core/action/contract.ts";
import { jsonText } from "../../../core/json/json-text.ts";
import { oncePer } from "../../../schema/once-per.ts";
import { type ActionOnNode, isOpen, routesOf, takesOnlyFiles } from "../../gateway/protocol.ts";
import type { Settings } from "../options.ts";
import { describeInput, type Input } from "../schema/input.ts";
import { describeOutput, type Output } from "../schema/output.ts";
import type { Host } from "../types.ts";
import { hintsFor } from "./hints.ts";
import { hashedName, safeName, selects } from "./names.ts";

/** The tool that an action, as one node declares it, asks to be. */
export interface Offer {
  onNode: ActionOnNode;
  name: string;
  /** The name with a hash of the action's name at its end, for when other actions ask for the same name. */
  hashed: string;
  /** The name comes from `mcp.name`. */
  chosen: boolean;
  title?: string;
  description: string;
  annotations: ToolAnnotations;
  schemas: Schemas;
}

interface Schemas {
  /** The JSON of the contract's schemas, from which these were made. */
  source?: string;
  input: Input;
  output?: Output;
}

/** What assistants can reach. */
export interface Reach {
  /** The offers of all nodes that are up. The same list until something changes. */
  offers: () => Offer[];
  offerOf: (onNode: ActionOnNode) => Offer | undefined;
}

const hint = z.boolean().optional();
const words = z.string().optional();

// Strict, so that a misspelt `enabled: false` does not expose the action.
const declaration = z.strictObject({
  name: words,
  title: words,
  description: words,
  enabled: z.boolean().optional(),
  annotations: z
    .strictObject({
      title: words,
      readOnlyHint: hint,
      destructiveHint: hint,
      idempotentHint: hint,
      openWorldHint: hint,
    })
    .optional(),
});

/** Reads each definition once. An action that is no tool, or is malformed, offers nothing. */
export function createReach(host: Host): Reach {
  const { gateway, service, settings } = host;
  // A node may announce all of its actions anew when one changes. The schemas of the others are not simplified again.
  let known = new Map<string | undefined, Schemas>();

  function schemasOf({ params, returns }: Contract): Schemas {
    const source = jsonText([params, returns]);
    const old = source && known.get(source);
    if (old) return old;
    const schemas = {
      source,
      input: describeInput(params, settings.schemas),
      output: describeOutput(returns, settings.schemas),
    };
    known.set(source, schemas);
    return schemas;
  }

  const read = oncePer((onNode: ActionOnNode) => {
    try {
      return isSelected(onNode, settings) ? readOffer(onNode, settings, schemasOf) : undefined;
    } catch (error) {
      service.logger.warn(`${onNode.name} is not an MCP tool: ${(error as Error).message}`);
      return undefined;
    }
  });
  const offerOf = (onNode: ActionOnNode) => (suitsRoutes(onNode, host) ? read(onNode) : undefined);

  // The gateway has a new list of routes whenever the registry or a route has changed.
  const offersUnder = oncePer(() => {
    const offers = [...gateway.catalog.actions().values()].flat().flatMap((onNode) => offerOf(onNode) ?? []);
    known = new Map(offers.map(({ schemas }) => [schemas.source, schemas]));
    return offers;
  });
  return { offerOf, offers: () => offersUnder(gateway.routes()) };
}

/** An action that says `mcp`, or whose service is spelt out in `services`, is a tool on purpose. */
const isNamed = ({ definition, service }: ActionOnNode, { services = [] }: Settings) =>
  Boolean(definition.mcp) ||
  services.some((pattern) => /[^*?.]/.test(pattern) && Utils.match(service.fullName, pattern));

/** Whether the REST routes let the action be a tool. One that says `mcp` knows better than they do. */
function suitsRoutes(onNode: ActionOnNode, { gateway, settings }: Host): boolean {
  if (onNode.definition.mcp) return true;
  if (takesOnlyFiles(routesOf(gateway, onNode.name, [onNode]))) return false;
  const exposure = gateway.exposure(onNode.name);
  return exposure === "routed" || (!settings.routedOnly && (exposure === "unrouted" || isNamed(onNode, settings)));
}

/** Gives a function that logs, once for each action, where the tools are not what the REST routes lead one to expect. */
export function createRouteAdvice({ gateway, service, settings }: Host, offerOf: Reach["offerOf"]): () => void {
  const told = new Set<string>();
  return () => {
    const all = [...gateway.catalog.actions().values()].flat();
    const fresh = all.filter((each) => !told.has(each.name) && isSelected(each, settings) && !isNamed(each, settings));
    function tell(level: "info" | "warn", which: (onNode: ActionOnNode) => boolean, text: string): void {
      const names = new Set(fresh.filter(which).map(({ name }) => name));
      for (const name of names) told.add(name);
      if (names.size > 0 && !settings.routedOnly) service.logger[level](`${text}: ${[...names].join(", ")}.`);
    }
    tell(
      "info",
      ({ name }) => gateway.exposure(name) === "unlisted",
      "These actions are no MCP tools, as no route's whitelist has them. To offer one, give it mcp: true",
    );
    tell(
      "warn",
      (onNode) => isOpen(onNode) && gateway.exposure(onNode.name) === "unrouted" && offerOf(onNode) !== undefined,
      "These actions have no REST route, but are MCP tools that anyone may call. Pass routedOnly: true to " +
        "McpServerMixin to leave them out, or give each an access rule, or mcp: true or false",
    );
  };
}

function isSelected({ name, service, definition: { mcp } }: ActionOnNode, settings: Settings): boolean {
  if (mcp === false || (mcp == null && service.metadata.$category === "gateway")) return false;
  return selects(settings, service.fullName, name);
}

function readOffer(
  onNode: ActionOnNode,
  { toolNamePrefix }: Settings,
  schemasOf: (contract: Contract) => Schemas,
): Offer | undefined {
  const { definition } = onNode;
  const { data: mcp, error } = declaration.safeParse(definition.mcp === true ? {} : (definition.mcp ?? {}));
  if (error) throw new Error(`its mcp must be true, false or an object of options.\n${z.prettifyError(error)}`);
  if (mcp.enabled === false) return undefined;

  const name = safeName(mcp.name || toolNamePrefix + onNode.name);
  return {
    onNode,
    name,
    hashed: hashedName(name, onNode.name),
    chosen: Boolean(mcp.name),
    title: firstText(mcp.title, definition.title),
    description: firstText(mcp.description, definition.description) ?? `Calls the action ${onNode.name}.`,
    annotations: hintsFor(definition.rest, mcp.annotations),
    schemas: schemasOf(onNode.contract),
  };
}

const firstText = (...values: unknown[]) =>
  values.find((value): value is string => typeof value === "string" && !!value);
