import { pathOfAlias } from "../../../core/moleculer/path-syntax.ts";
import { oncePer } from "../../../schema/once-per.ts";
import type { ActionOnNode, Gateway, ServedRoute } from "../protocol.ts";
import type { Entry } from "./hooks-per-call.ts";
import { acceptedTypes } from "./input/body-parsers.ts";
import { ACCEPTS, type Alias, type Route } from "./moleculer-web.ts";
import { PARTS, type RestService } from "./parts.ts";
import { isListed, publishedOnNodes } from "./routing/exposure.ts";
import type { Routing } from "./routing/route-table.ts";
import { formConfig } from "./upload/form-upload.ts";

type Served = Omit<Entry, "action"> & Pick<Alias, "type" | "busboyConfig"> & Partial<Pick<Alias, "keys">>;

/** What the REST routes lead to now. It is worked out on first use after a change. */
export function servedRoutes(service: RestService) {
  const {
    gateway: { catalog },
    table,
    rateLimit,
  } = service[PARTS];
  let known: ({ routing: Routing } & ReturnType<typeof list>) | undefined;

  const lastServed = new WeakMap<Served, ServedRoute>();

  /** The same object while the action has the same definitions, so that a protocol can keep what it made from it. */
  function servedAs(entry: Served, action: string, onNodes: ServedRoute["onNodes"], mapped: boolean): ServedRoute {
    const old = lastServed.get(entry);
    if (old?.onNodes.length === onNodes.length && old.onNodes.every((each, index) => each === onNodes[index]))
      return old;
    const rateLimited = Boolean(rateLimit?.covers(action) || entry.route.rateLimit);
    const served = { ...describe(entry), rateLimited, action, onNodes, mapped };
    lastServed.set(entry, served);
    return served;
  }

  function list(routing: Routing) {
    const taken = new Set<string>();
    const served: ServedRoute[] = [];
    const entries = new Map<string, Entry[]>();
    const add = (
      entry: Served,
      action: string | null,
      [first, ...others]: readonly ActionOnNode[],
      mapped: boolean,
    ) => {
      const { own, anyMethod } = shapesOf(entry);
      if (taken.has(own) || taken.has(anyMethod)) return;
      taken.add(own);
      if (!action || !first || !isListed(service, entry.route, action)) return;
      const { route, method, fullPath, steps } = entry;
      entries.set(action, [...(entries.get(action) ?? []), { route, method, fullPath, steps, action }]);
      served.push(servedAs(entry, action, [first, ...others], mapped));
    };

    for (const alias of routing.aliases) {
      const onNodes = alias.action ? publishedOnNodes(service.broker, catalog, alias.action) : [];
      const declaring = onNodes.filter((onNode) => alias[ACCEPTS]?.(onNode) ?? true);
      add(alias, alias.action, declaring, false);
    }
    for (const route of service.routes.filter(({ mappingPolicy }) => mappingPolicy !== "restrict")) {
      for (const [action, onNodes] of catalog.actions()) {
        const fullPath = mappedPath(route, action);
        if (!fullPath || !isListed(service, route, action) || !routing.routesOver(fullPath).includes(route)) continue;
        add({ method: "*", fullPath, type: "call", route }, action, onNodes, true);
      }
    }
    // A route of function aliases alone says nothing of which actions are meant to be reached.
    const leadsToActions = (route: Route) =>
      route.hasWhitelist ||
      route.mappingPolicy !== "restrict" ||
      route.opts.autoAliases ||
      routing.aliases.some((alias) => alias.route === route && alias.action);
    return { served, entries, toActions: service.routes.filter(leadsToActions) };
  }

  function current() {
    const routing = table();
    return known?.routing === routing ? known : (known = { routing, ...list(routing) });
  }

  const exposure: Gateway["exposure"] = (action) => {
    const { entries, toActions } = current();
    if (entries.has(action)) return "routed";
    return toActions.length === 0 || toActions.some((route) => isListed(service, route, action))
      ? "unrouted"
      : "unlisted";
  };
  return {
    routes: () => current().served,
    exposure,
    entriesOf: (action: string) => current().entries.get(action) ?? [],
  };
}

/** A route without the names of its params. Of two with the same shape, only the first is ever reached. */
const shapesOf = oncePer(({ method, fullPath }: Served) => {
  const shape = fullPath.toLowerCase().replace(/([:*])\w+/g, "$1");
  return { own: `${method} ${shape}`, anyMethod: `* ${shape}` };
});

function describe({ method, fullPath, keys, type, route, busboyConfig }: Served) {
  return {
    method,
    ...pathOfAlias({ fullPath, keys }),
    kind: type === "multipart" || type === "stream" ? type : "json",
    bodyTypes: acceptedTypes(route.opts),
    mergeParams: route.opts.mergeParams !== false,
    authenticates: Boolean(route.authentication ?? route.authorization),
    singleFile: type === "multipart" && formConfig({ route, busboyConfig }).limits?.files === 1,
  } as const;
}

/** Nothing for a name that a path cannot spell. */
function mappedPath(route: Route, action: string): string | undefined {
  const spellable = route.opts.camelCaseNames ? /^[a-z\d.]+$/i : /^[\w.-]+$/;
  return spellable.test(action) ? route.path.replace(/\/?$/, "/") + action.replaceAll(".", "/") : undefined;
}
