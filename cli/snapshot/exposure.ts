/* The routes and the tool names by which clients reach an action. */
import type { Announced } from "../../core/moleculer/internals.ts";
import { hashedName, safeName, selects, TOOL_OPTIONS, type ToolOptions } from "../../mixins/mcp/tools/names.ts";

/** An action or an event listener on one node. */
export interface Owned {
  name: string;
  definition: Record<string, unknown>;
  service: Announced & { nodeID: string };
}

type Route = { method?: string; path?: string; basePath?: string; fullPath?: string };
type Alias = [route: string, action: string];

/** What moleculer-web makes of the alias `REST /path`. */
const RESOURCE = {
  list: "GET",
  get: "GET /:id",
  create: "POST",
  update: "PUT /:id",
  patch: "PATCH /:id",
  remove: "DELETE /:id",
};

export const isGateway = (service: Announced) => service.metadata?.$category === "gateway";

const isPublished = ({ definition }: Owned) => (definition.visibility ?? "published") === "published";

/** Gives a function that lists an action's routes: its own `rest`, and the aliases that gateways have for it. */
export function routesOf(services: Announced[]): (action: Owned) => string[] {
  const aliases = Map.groupBy(services.filter(isGateway).flatMap(aliasesOf), ([, action]) => action);
  return (action) => {
    if (!isPublished(action)) return [];
    const aliased = aliases.get(action.name)?.map(([route]) => route) ?? [];
    return [...new Set([...declaredRoutes(action), ...aliased])].sort();
  };
}

function declaredRoutes({ definition, service }: Owned): string[] {
  const entries = [definition.rest].flat().filter((rest) => rest && ["string", "object"].includes(typeof rest));
  return [service.settings?.rest].flat().flatMap((base) => {
    const basePath = typeof base === "string" ? base : (service.fullName ?? service.name).replaceAll(".", "/");
    return entries.map((rest) => {
      const route = typeof rest === "string" ? parseRoute(rest) : (rest as Route);
      const path = `${route.basePath || `${basePath}/`}${route.path || String(definition.rawName)}`;
      return spell(route.method, route.fullPath || path);
    });
  });
}

function aliasesOf({ settings = {} }: Announced): Alias[] {
  return [settings.routes ?? []].flat().flatMap((options) => {
    const { path = "", aliases } = Object(options) as { path?: string; aliases?: object };
    const prefix = `${typeof settings.path === "string" ? settings.path : ""}/${path}`;
    return Object.entries(aliases ?? {}).flatMap(([key, target]: [string, unknown]): Alias[] => {
      // The action follows any middlewares in a list, and any kind of upload in a text.
      const last: unknown = Array.isArray(target) ? target.findLast((each) => typeof each === "string") : target;
      const alias: Route & { action?: unknown; only?: string[]; except?: string[] } = {
        ...parseRoute(key),
        ...(typeof last === "string" ? { action: last.split(":").at(-1) } : Object(last)),
      };
      const { method, action, only, except } = alias;
      if (typeof action !== "string") return [];
      if (method !== "REST") return [[spell(method, alias.fullPath || `${prefix}/${alias.path}`), action]];
      return Object.entries(RESOURCE)
        .filter(([name]) => (only?.includes(name) ?? true) && !except?.includes(name))
        .map(([name, route]) => {
          const [verb, id = ""] = route.split(" ");
          return [spell(verb, `${prefix}/${alias.path}${id}`), `${action}.${name}`];
        });
    });
  });
}

function parseRoute(text: string): Route {
  const [first, second] = text.trim().split(/\s+/);
  return second === undefined ? { path: first } : { method: first, path: second };
}

const spell = (method: string | undefined, path: string) =>
  `${(method || "*").toUpperCase()} ${`/${path}`.replace(/\/+/g, "/").replace(/(?<=.)\/$/, "")}`;

/**
 * Gives a function that tells an action's name as an MCP tool. The server is often in another repository, so without one
 * among the services this assumes its default options.
 */
export function toolNamesOf(actions: Owned[], services: Announced[]): (action: Owned) => string | undefined {
  const servers = services
    .toSorted((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap(({ metadata }) => (metadata?.[TOOL_OPTIONS] as ToolOptions | undefined) ?? []);

  function asked(action: Owned): { name: string; chosen: boolean } | undefined {
    const { mcp } = action.definition;
    const { enabled, name } = Object(mcp) as { enabled?: unknown; name?: unknown };
    if (!isPublished(action) || mcp === false || enabled === false) return undefined;
    if (mcp == null && isGateway(action.service)) return undefined;
    const offers = (options: ToolOptions) =>
      selects(options, action.service.fullName ?? action.service.name, action.name);
    const server = servers.length > 0 ? servers.find(offers) : { toolNamePrefix: "" };
    const chosen = typeof name === "string" && name !== "";
    return server && { name: safeName(chosen ? name : server.toolNamePrefix + action.name), chosen };
  }

  const distinct = [...new Map(actions.map((action) => [action.name, action])).values()];
  const rivals = Map.groupBy(
    distinct.flatMap((action) => asked(action) ?? []),
    ({ name }) => name,
  );
  return (action) => {
    const own = asked(action);
    if (!own) return undefined;
    const all = rivals.get(own.name) ?? [];
    const keepsName = all.length <= 1 || (own.chosen && all.filter(({ chosen }) => chosen).length === 1);
    return keepsName ? own.name : hashedName(own.name, action.name);
  };
}
