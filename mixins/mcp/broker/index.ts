import type { Reach } from "../tools/offer.ts";
import type { Host, Tool } from "../types.ts";
import { callActionTool } from "./call-action.ts";
import { emitEventTool } from "./emit-event.ts";
import { clusterLists } from "./lists.ts";

/** The `moleculer_` tools that the options ask for. They show and reach only what the other tools do. */
export function brokerTools(host: Host, reach: Reach): Tool[] {
  const { exposeBrokerTools, exposeGenericTools = exposeBrokerTools, events } = host.settings;
  return [
    ...(exposeBrokerTools ? clusterLists(host, reach) : []),
    ...(exposeGenericTools ? [callActionTool(host, reach)] : []),
    ...(events.length > 0 ? [emitEventTool(host)] : []),
  ];
}
