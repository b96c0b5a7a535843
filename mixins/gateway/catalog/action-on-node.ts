import { type ActionEndpoint, Utils } from "moleculer";
import {
  type AccessDeclaration,
  CONTRACT,
  type Contract,
  readContract,
  writeContract,
} from "../../../core/action/contract.ts";
import { accessInForce, type Policy } from "../../../core/authorization/access.ts";
import { guardedName, instanceOf, PREFLIGHT_OF, preflightName } from "../../../core/authorization/mark.ts";
import { jsonText } from "../../../core/json/json-text.ts";
import { describeForeignParams } from "../../../schema/foreign.ts";
import type { ActionOnNode, AnnouncedService } from "../protocol.ts";

/**
 * Reads what one node's endpoint says about its action. Never throws: what cannot be read is refused.
 * `before` is what the endpoint said when its node last announced itself.
 */
export function readActionOnNode(endpoint: ActionEndpoint, policy: Policy, before?: ActionOnNode): ActionOnNode {
  const definition = endpoint.action as ActionOnNode["definition"];
  const name = String(definition.name);
  const service = announcedService(endpoint.service);
  const foreign = definition[CONTRACT] === undefined;
  const isUnchanged = before && !foreign && isFromSameAnnouncement(before, definition, service);
  const { contract, fault } = isUnchanged ? before : contractOf(definition, foreign, before);
  const preflight = contract.preflight === true || isPreflightAction(neighbour(endpoint, preflightName(name)));
  const guarded = guardedName(name);
  const guardsAnother = guarded !== undefined && isPreflightAction(definition) && neighbour(endpoint, guarded);
  const visible = (definition.visibility ?? "published") === "published" && definition.protected !== true;
  const published = visible && !guardsAnother;
  // These two also depend on the node's other actions.
  if (isUnchanged && before.preflight === preflight && before.published === published) return before;
  const ofMoleculerWeb = service.metadata.$category === "gateway" && definition.rawName === "listAliases";

  return {
    name,
    service,
    definition,
    contract,
    foreign,
    access: fault === undefined ? accessInForce(contract.access, preflight, policy) : "deny",
    fault,
    published,
    internal: name.startsWith("$") || service.name.startsWith("$") || ofMoleculerWeb,
    preflight,
    instance: instanceOf(service)?.id,
  };
}

/** Moleculer copies each definition whenever a node announces itself, but not what the definition holds. */
const isFromSameAnnouncement = (
  before: ActionOnNode,
  definition: ActionOnNode["definition"],
  service: AnnouncedService,
) => before.definition[CONTRACT] === definition[CONTRACT] && before.service.metadata === service.metadata;

/** Whether a hook that reads the definition would find the same in both. Functions do not reach other nodes. */
export function isSameDefinition(a: ActionOnNode, b: ActionOnNode): boolean {
  const data = ({ definition: { service: _service, ...own } }: ActionOnNode) => JSON.stringify(Utils.safetyObject(own));
  return a === b || data(a) === data(b);
}

export function announcedService(item: Partial<Record<keyof AnnouncedService, unknown>>): AnnouncedService {
  return {
    name: String(item.name),
    fullName: String(item.fullName),
    version: item.version as AnnouncedService["version"],
    settings: Object(item.settings),
    metadata: Object(item.metadata),
  };
}

function contractOf(
  definition: ActionOnNode["definition"],
  foreign: boolean,
  before?: ActionOnNode,
): { contract: Contract; fault?: string } {
  try {
    if (!foreign) return { contract: readContract(definition[CONTRACT]) };
    // Describing is slow, and a node announces all of its actions anew when one changes.
    const text = before?.foreign && !before.fault && jsonText(before.definition.params);
    const isSame = text && text === jsonText(definition.params);
    const params = isSame ? before.contract.params : describeForeignParams(definition.params);
    return { contract: writeContract(definition as AccessDeclaration, { params }) };
  } catch (error) {
    return { contract: { format: 1 }, fault: (error as Error).message };
  }
}

/** The definition of another action on the same node. */
function neighbour({ registry, id }: ActionEndpoint, name: string) {
  const found = registry.getActionEndpoints(name)?.endpoints.find((other) => other.id === id);
  return found?.action as ActionOnNode["definition"] | undefined;
}

/**
 * For an action whose name ends in `-preflight`. A `preflight` function does not survive the trip from a node without
 * this package, so there the name alone has to do.
 */
function isPreflightAction(definition: ActionOnNode["definition"] | undefined): boolean {
  if (!definition) return false;
  return PREFLIGHT_OF in definition || definition.visibility === "public" || definition[CONTRACT] === undefined;
}
