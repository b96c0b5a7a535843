import { oncePer } from "../../../../schema/once-per.ts";
import type { ActionOnNode, Catalog } from "../../protocol.ts";
import { ACCEPTS, type Alias, type Route, type WebService } from "../moleculer-web.ts";
import { isListed, isNamed, publishedOnNodes } from "./exposure.ts";

/** One entry of an action's `rest`, under one base path of its service. */
interface Declared {
  /** The same for each node that declares the same route. */
  key: string;
  rest: unknown;
  basePath: string;
}

/** What makes an alias work, which another node's `rest` object may not replace. */
const RESERVED = new Set(["service", "route", "match", "isMethod", "printPath", "toString", "__proto__"]);

/**
 * Gives a function that lists the aliases that actions declare now. moleculer-web reads each service on one node;
 * this reads all. An alias is made, and a faulty one logged, only when it first appears.
 */
export function autoAliases(service: WebService, catalog: Catalog): () => Alias[] {
  let made = new Map<Route, Map<string, Alias | undefined>>();

  return () => {
    const { broker, routes } = service;
    const before = made;
    made = new Map(routes.filter((route) => route.opts.autoAliases).map((route) => [route, new Map()]));
    const actions = made.size > 0 ? catalog.actionNames() : [];
    const onNodes = actions.flatMap((action) => publishedOnNodes(broker, catalog, action));
    const lost = catalog.lostActions();

    for (const [route, aliases] of made) {
      const known = before.get(route);
      for (const onNode of onNodes) {
        if (!isListed(service, route, onNode.name) || (onNode.internal && !isNamed(route, onNode.name))) continue;
        for (const declared of declaredBy(onNode)) {
          const { key } = declared;
          if (aliases.has(key)) continue;
          aliases.set(key, known?.has(key) ? known.get(key) : createAlias(service, route, onNode, declared));
        }
      }
      // A 404 would say that there is no such thing. These answer 503 until their service is back.
      for (const [key, alias] of known ?? []) if (alias?.action && lost.has(alias.action)) aliases.set(key, alias);
    }
    return [...made.values()].flatMap((aliases) => [...aliases.values()].filter((alias) => alias !== undefined));
  };
}

const declaredBy = oncePer(({ name, definition, service }: ActionOnNode): Declared[] => {
  const entries = [definition.rest].flat().filter((rest) => rest && ["string", "object"].includes(typeof rest));
  return [service.settings.rest].flat().flatMap((base) => {
    const basePath = `/${typeof base === "string" ? base : service.fullName.replaceAll(".", "/")}/`;
    return entries.map((rest) => ({ key: JSON.stringify([name, basePath, rest]), rest, basePath }));
  });
});

function createAlias(service: WebService, route: Route, onNode: ActionOnNode, { key, rest, basePath }: Declared) {
  try {
    const parsed =
      typeof rest === "string"
        ? service.parseActionRestString(rest.trim(), basePath)
        : service.parseActionRestObject(rest as object, String(onNode.definition.rawName), basePath);
    if (!/^([a-z-]+|\*)$/i.test(parsed.method)) throw new Error("It does not start with an HTTP method");
    const own = Object.fromEntries(Object.entries(parsed).filter(([name]) => !RESERVED.has(name)));
    const path = parsed.path.replace(/\/{2,}/g, "/");
    const alias = service.createAlias(route, { ...own, path, _generated: true }, onNode.name);
    if (alias.action !== onNode.name) throw new Error("The action's name has a colon");
    alias[ACCEPTS] = oncePer((other: ActionOnNode) => declaredBy(other).some((declared) => declared.key === key));
    return alias;
  } catch (error) {
    service.logger.error(`The route ${JSON.stringify(rest)} of ${onNode.name} is skipped.`, (error as Error).message);
    return undefined;
  }
}
