import { isDeepStrictEqual } from "node:util";
import type { CallToolResult } from "@modelcontextprotocol/server";
import type { CallingOptions } from "moleculer";
import type { ActionOnNode, Call } from "../../gateway/protocol.ts";
import { toResult } from "../results/result.ts";
import type { Output } from "../schema/output.ts";
import type { Host, Tool, ToolCall } from "../types.ts";
import { sharedHints } from "./hints.ts";
import type { Offer, Reach } from "./offer.ts";

export type Offers = [Offer, ...Offer[]];

/** What to call, and how to show its result. */
type Target = Pick<Call, "action" | "accepts"> & { params(): unknown; output?: Output };

/** The tool for the nodes whose definitions of one action ask for the same name. The first of them describes it. */
export function actionTool(host: Host, name: string, offers: Offers, offerOf: Reach["offerOf"]): Tool {
  const [{ onNode, name: asked, title, description, schemas }] = offers;
  const { input, output: first } = schemas;
  const action = onNode.name;
  // A client refuses a result that does not fit the schema, and any of the nodes may answer.
  const output = offers.every((offer) => isDeepStrictEqual(offer.schemas.output?.schema, first?.schema))
    ? first
    : undefined;
  const annotations = sharedHints(offers.map((offer) => offer.annotations));
  const accepts = (candidate: ActionOnNode) => offerOf(candidate)?.name === asked;

  return {
    description: { name, title, description, inputSchema: input.schema, outputSchema: output?.schema, annotations },
    isFor: (ctx) => offers.some((offer) => host.gateway.admits(offer.onNode, ctx)),
    run: (args, call) => callAction(host, { action, accepts, output, params: () => input.toParams(args) }, call),
    // An issue from elsewhere, such as an action that this one called, is not about this action's params.
    respell: (issue) => (issue.action === action ? input.respell(issue) : issue),
  };
}

/** Sends a tool call through the gateway's dispatch. */
export async function callAction(host: Host, target: Target, call: ToolCall): Promise<CallToolResult> {
  const { gateway, settings } = host;
  let definition: ActionOnNode["definition"] = {};
  const result = await gateway.dispatch({
    req: call.req,
    res: call.res,
    ctx: call.ctx,
    action: target.action,
    accepts: target.accepts,
    declaredBy: "mcp",
    options: (settings.callOptions ?? settings.routeOptions.callOptions) as CallingOptions | undefined,
    params(onNode) {
      definition = onNode.definition;
      return target.params();
    },
  });
  return toResult(result, { action: target.action, output: target.output, definition, call, host });
}
