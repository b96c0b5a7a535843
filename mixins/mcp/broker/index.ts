import { z } from "zod";
import { callAction } from "../tools/action-tool.ts";
import type { Reach } from "../tools/offer.ts";
import type { Host, Tool } from "../types.ts";
import { builtInTool, jsonParams, parseParams } from "./built-in.ts";
import { emitEventTool } from "./events.ts";
import { clusterLists } from "./lists.ts";

/** The `moleculer_` tools that the options ask for. They list and call only the actions that are tools themselves. */
export function brokerTools(host: Host, reach: Reach): Tool[] {
  const { exposeBrokerTools, exposeGenericTools = exposeBrokerTools, events } = host.settings;
  return [
    ...(exposeBrokerTools ? clusterLists(host, reach) : []),
    ...(exposeGenericTools ? [callActionTool(host, reach)] : []),
    ...(events.length > 0 ? [emitEventTool(host)] : []),
  ];
}

/** Calls an action by its name. An action that is not a tool gets the same answer as one that does not exist. */
function callActionTool(host: Host, { offerOf }: Reach): Tool {
  return builtInTool(host, {
    name: "moleculer_call_action",
    description: "Calls an action by its name.",
    // It can do whatever any tool can.
    annotations: { readOnlyHint: false, destructiveHint: true },
    args: z.strictObject({
      action: z.string().describe("The action's full name, such as todos.list."),
      jsonParams: jsonParams("moleculer_list_actions"),
    }),
    run({ action, jsonParams: text }, call) {
      const params = () => parseParams(text, host.gateway.limits);
      return callAction(host, { action, params, accepts: (onNode) => offerOf(onNode) !== undefined }, call);
    },
  });
}
