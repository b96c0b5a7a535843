/* Turns what nodes announce into a snapshot. Files are read by way of an announcement too, so both give the same. */
import { isDeepStrictEqual } from "node:util";
import { CONTRACT, type Contract, readContract, writeContract } from "../../core/action/contract.ts";
import { AUTHORIZER, guardedName, PREFLIGHT_OF, preflightName } from "../../core/authorization/mark.ts";
import type { Announced } from "../../core/moleculer/internals.ts";
import { describeForeignParams } from "../../schema/foreign.ts";
import type { JsonSchema } from "../../schema/types.ts";
import { isGateway, type Owned, routesOf, toolNamesOf } from "./exposure.ts";
import { type Snapshot, type SnapshotAction, type SnapshotEvent, withSortedKeys } from "./format.ts";

type Definition = Owned["definition"];

/** moleculer-web's own actions, which are no part of the application. */
const OF_MOLECULER_WEB = new Set<unknown>(["listAliases", "addRoute", "removeRoute"]);

export function describeNodes(nodes: { id: string; services: Announced[] }[]): Snapshot {
  const services = nodes.flatMap(({ id, services }) =>
    services.filter(({ name }) => !name.startsWith("$")).map((service) => ({ ...service, nodeID: id })),
  );
  const everyOwned = (key: "actions" | "events"): Owned[] =>
    services.flatMap((service) =>
      Object.entries(service[key] ?? {})
        .filter(([name]) => !name.startsWith("$"))
        .map(([name, definition]) => ({ name, definition, service })),
    );
  return {
    format: 1,
    actions: describeActions(everyOwned("actions").filter(isOfApplication), services),
    events: describeEvents(everyOwned("events").filter(({ definition }) => !(AUTHORIZER in definition))),
  };
}

function isOfApplication({ name, definition, service }: Owned): boolean {
  if (isGateway(service) && OF_MOLECULER_WEB.has(definition.rawName)) return false;
  const guarded = guardedName(name);
  return !(guarded !== undefined && isPreflightAction(definition) && service.actions?.[guarded]);
}

/** On a node without this package, a preflight action is known by its name alone. */
const isPreflightAction = (definition: Definition | undefined) =>
  definition !== undefined && (PREFLIGHT_OF in definition || !(CONTRACT in definition));

function describeActions(actions: Owned[], services: Announced[]): Snapshot["actions"] {
  const [routes, toolName] = [routesOf(services), toolNamesOf(actions, services)];
  function describe(action: Owned): SnapshotAction {
    const { name, definition, service } = action;
    const { params, returns, access, preflight } = contractOf(action);
    const { visibility = "published" } = definition;
    const rest = routes(action);
    return {
      description: textOf(definition.description),
      params,
      returns,
      access: typeof access === "object" ? { scopes: [...new Set(access.scopes)].sort() } : access,
      preflight: preflight || isPreflightAction(service.actions?.[preflightName(name)]) || undefined,
      visibility: visibility === "published" ? undefined : textOf(visibility),
      rest: rest.length > 0 ? rest : undefined,
      tool: toolName(action),
    };
  }
  const byName = Map.groupBy(actions, ({ name }) => name);
  return Object.fromEntries([...byName].map(([name, replicas]) => [name, agreed(replicas, describe)]));
}

function describeEvents(listeners: Owned[]): Snapshot["events"] {
  const describe = (listener: Owned): SnapshotEvent => ({
    description: textOf(listener.definition.description),
    params: contractOf(listener).params,
  });
  const events = [...Map.groupBy(listeners, ({ name }) => name)].map(([name, all]) => {
    const byService = [...Map.groupBy(all, ({ service }) => service.fullName ?? service.name)];
    const each = byService.sort(([a], [b]) => (a < b ? -1 : 1)).map(([, replicas]) => agreed(replicas, describe));
    const description = each.find((event) => event.description)?.description;
    return [name, { description, params: allOf(each.flatMap(({ params }) => (params ? [params] : []))) }];
  });
  return Object.fromEntries(events);
}

/** In the middle of a deploy there are two contracts, and a snapshot of either would be true of only some calls. */
function agreed<Entry>(replicas: Owned[], describe: (owned: Owned) => Entry): Entry {
  const [first, ...others] = replicas as [Owned, ...Owned[]];
  const entry = describe(first);
  const other = others.find((replica) => !isDeepStrictEqual(describe(replica), entry));
  if (!other) return entry;
  const [a, b] = [first.service, other.service];
  if (a.nodeID === b.nodeID) throw new Error(`the services ${a.name} and ${b.name} both declare ${first.name}.`);
  throw new Error(`${first.name} differs between the nodes ${a.nodeID} and ${b.nodeID}. Try again after the deploy.`);
}

function contractOf({ name, definition, service }: Owned): Contract {
  try {
    if (CONTRACT in definition) return readContract(definition[CONTRACT]);
    return writeContract(definition, { params: describeForeignParams(definition.params) });
  } catch (cause) {
    const { message } = cause as Error;
    throw new Error(`the contract of ${name} on node ${service.nodeID} is unreadable: ${message}.`, { cause });
  }
}

const textOf = (value: unknown) => (typeof value === "string" && value !== "" ? value : undefined);

/** An event's payload has to suit every listener. */
function allOf(schemas: JsonSchema[]): JsonSchema | undefined {
  const texts = [...new Set(schemas.map((schema) => JSON.stringify(withSortedKeys(schema))))].sort();
  if (texts.length < 2) return schemas[0];
  const parts = texts.map((text, index) => {
    const { $schema: _dialect, ...part } = JSON.parse(text, (key, value: unknown) =>
      key === "$ref" && typeof value === "string" ? value.replace(/^#(?=\/|$)/, `#/allOf/${index}`) : value,
    ) as JsonSchema;
    return part;
  });
  return { $schema: schemas[0]?.$schema, allOf: parts };
}
