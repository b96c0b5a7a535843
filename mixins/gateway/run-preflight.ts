import type { ActionEndpoint, CallingOptions, Context } from "moleculer";
import { isAuthorized } from "../../core/answers.ts";
import { copyData } from "../../core/copy-data.ts";
import { refusal } from "../../core/errors.ts";
import {
  GATEWAY_CALL,
  type GatewayCall,
  isRefusalByPreflight,
  PREFLIGHT_OF,
  RULING,
  type Ruling,
  siblingName,
} from "../../core/preflight-protocol.ts";
import type { Thrown } from "../../core/public-error.ts";
import type { Call } from "./types.ts";

/**
 * Asks the sibling action on the node that will run the call, and gives what to tell the action. Throws unless allowed.
 * The sibling works on copies, and its `meta` is not merged back, so it cannot change the call that it decides on.
 */
export async function runPreflight(call: Call, endpoint: ActionEndpoint, params: unknown): Promise<GatewayCall> {
  const { ctx, options } = call;
  const sibling = ctx.broker.registry.getActionEndpointByNodeId(siblingName(call.action), endpoint.id);
  if (!sibling) {
    const cause = `${call.action} has a preflight, but node ${endpoint.id} does not offer it. Add PreflightMixin().`;
    throw refusal("AUTHORIZATION_UNAVAILABLE", cause);
  }

  const callingOptions: CallingOptions = {
    parentCtx: ctx,
    meta: { ...copyData({ ...ctx.meta, ...options?.meta }), [RULING]: undefined },
    headers: { ...options?.headers, [GATEWAY_CALL]: { stream: options?.stream !== undefined } satisfies GatewayCall },
    timeout: options?.timeout,
    // A retry could be answered by another release.
    retries: 0,
  };
  const asked = ctx.broker.call(sibling as unknown as string, copyData(params), callingOptions);
  const result: unknown = await asked.catch((error: Thrown) => Promise.reject(asRefusal(error, call.action)));

  const { meta } = (asked as unknown as { ctx: Context<unknown, { [RULING]?: Ruling }> }).ctx;
  const ruling = PREFLIGHT_OF in sibling.action ? meta[RULING] : { allowed: isAuthorized(result) };
  if (!ruling) throw refusal("AUTHORIZATION_UNAVAILABLE", `Something answered in place of ${sibling.action.name}.`);
  if (!ruling.allowed) throw refusal("FORBIDDEN");
  return { cleared: true, params: ruling.params };
}

function asRefusal(error: Thrown, action: string): unknown {
  if (error.type === "AUTHORIZATION_UNAVAILABLE") return error;
  if (!isRefusalByPreflight(error)) return refusal("AUTHORIZATION_UNAVAILABLE", error);
  if (error.type === "VALIDATION_ERROR" && Array.isArray(error.data)) {
    for (const issue of error.data as { action?: string }[])
      if (issue?.action === siblingName(action)) issue.action = action;
  }
  return error;
}
