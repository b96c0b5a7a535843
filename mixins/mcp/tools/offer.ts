import type { ToolAnnotations } from "@modelcontextprotocol/server";
import { z } from "zod";
import { jsonText } from "../../../core/json/json-text.ts";
import { type ActionOnNode, declaredRoutes, isOpen, type ServedRoute } from "../../gateway/protocol.ts";
import type { Settings } from "../options.ts";
import { describeInput, type Input } from "../schema/input.ts";
import { describeOutput, type Output } from "../schema/output.ts";
import type { Host } from "../types.ts";
import { hintsFor } from "./hints.ts";
import { markedName, matchesAny, safeName, selects } from "./names.ts";

/** The tool that an action, as one node declares it, asks to be. */
export interface Offer {
  onNode: ActionOnNode;
  name: string;
  /** The name with a mark that is this action's alone, for when others ask for the same. */
  marked: string;
  /** The name comes from `mcp.name`. */
  chosen: boolean;
  title?: string;
  description: string;
  annotations: ToolAnnotations;
  input: Input;
  output?: Output;
}

/** What assistants can reach. */
export interface Reach {
  /** The offers of all nodes that are up. */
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

/** Gives a function that reads each definition once. An action that is no tool, or is malformed, offers nothing. */
export function createOffers(host: Host): Reach["offerOf"] {
  const { service, settings } = host;
  const offers = new WeakMap<ActionOnNode, Offer | undefined>();
  const takesFiles = createUploadTest(host);
  const schemasOf = createSchemas(host);
  return (onNode) => {
    if (!isWithinRoutes(onNode, host) || takesFiles(onNode)) return undefined;
    if (offers.has(onNode)) return offers.get(onNode);
    offers.set(onNode, undefined);
    try {
      if (isSelected(onNode, settings)) offers.set(onNode, readOffer(onNode, settings, schemasOf));
    } catch (error) {
      service.logger.warn(`${onNode.name} is not an MCP tool: ${(error as Error).message}`);
    }
    return offers.get(onNode);
  };
}

type SchemasOf = (onNode: ActionOnNode) => Pick<Offer, "input" | "output">;

/** A node announces all of its actions anew when one changes. The schemas of the others are not simplified again. */
function createSchemas({ gateway: { catalog }, settings }: Host): SchemasOf {
  const known = new Map<string, Map<string | undefined, ReturnType<SchemasOf>>>();
  let actions: ReturnType<typeof catalog.actions> | undefined;
  return ({ name, contract: { params, returns } }) => {
    if (actions !== catalog.actions()) {
      actions = catalog.actions();
      for (const action of known.keys()) if (!actions.has(action)) known.delete(action);
    }
    const text = jsonText([params, returns]);
    const versions = known.get(name) ?? new Map<string | undefined, ReturnType<SchemasOf>>();
    const schemas = versions.get(text) ?? {
      input: describeInput(params, settings.schemas),
      output: describeOutput(returns, settings.schemas),
    };
    // Two versions may run side by side, during a deploy.
    if (text && !versions.has(text)) known.set(name, new Map([...[...versions].slice(-1), [text, schemas]]));
    return schemas;
  };
}

/** An action that says `mcp`, or whose service is spelt out in `services`, is a tool on purpose. */
const isNamed = ({ definition, service }: ActionOnNode, { services = [] }: Settings) =>
  Boolean(definition.mcp) ||
  matchesAny(
    service.fullName,
    services.filter((pattern) => /[^*?.]/.test(pattern)),
  );

function isWithinRoutes(onNode: ActionOnNode, { gateway, settings }: Host): boolean {
  const exposure = gateway.exposure(onNode.name);
  if (exposure === "routed" || onNode.definition.mcp) return true;
  return !settings.routedOnly && (exposure === "unrouted" || isNamed(onNode, settings));
}

/** Gives a test for an action that is only ever sent a file, which a tool call cannot carry. One that says `mcp` knows better. */
function createUploadTest({ gateway }: Host): (onNode: ActionOnNode) => boolean {
  let routes: readonly ServedRoute[] | undefined;
  let byAction = new Map<string, ServedRoute[]>();
  return ({ name, definition }) => {
    if (definition.mcp) return false;
    if (routes !== gateway.routes()) {
      routes = gateway.routes();
      const aliased = routes.filter(({ mapped }) => !mapped);
      byAction = Map.groupBy(aliased, ({ action }) => action);
    }
    const own = byAction.get(name) ?? declaredRoutes(definition.rest);
    return own.length > 0 && own.every(({ kind }) => kind !== "json");
  };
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

function readOffer(onNode: ActionOnNode, { toolNamePrefix }: Settings, schemasOf: SchemasOf): Offer | undefined {
  const { definition } = onNode;
  const { data: mcp, error } = declaration.safeParse(definition.mcp === true ? {} : (definition.mcp ?? {}));
  if (error) throw new Error(`its mcp must be true, false or an object of options.\n${z.prettifyError(error)}`);
  if (mcp.enabled === false) return undefined;

  const name = safeName(mcp.name || toolNamePrefix + onNode.name);
  return {
    onNode,
    name,
    marked: markedName(name, onNode.name),
    chosen: Boolean(mcp.name),
    title: firstText(mcp.title, definition.title),
    description: firstText(mcp.description, definition.description) ?? `Calls the action ${onNode.name}.`,
    annotations: hintsFor(definition.rest, mcp.annotations),
    ...schemasOf(onNode),
  };
}

const firstText = (...values: unknown[]) =>
  values.find((value): value is string => typeof value === "string" && !!value);
