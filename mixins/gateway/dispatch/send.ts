import type { ActionEndpoint, Context } from "moleculer";
import { isAuthorized, type Policy, preflightRefusal } from "../../../core/authorization/access.ts";
import {
  MARK,
  type Mark,
  PREFLIGHT_ANSWER,
  PREFLIGHT_OF,
  type PreflightAnswer,
  preflightName,
} from "../../../core/authorization/mark.ts";
import { copyData } from "../../../core/copy-data.ts";
import { refusal } from "../../../core/errors/refusals.ts";
import { callEndpoint, type Options } from "../../../core/moleculer/calls.ts";
import { hasCallMiddleware } from "../../../core/moleculer/middlewares.ts";
import { asUploadMeta, fieldsOf, fileFactsIn, paramsToSend, type UploadMeta } from "../../../core/moleculer/uploads.ts";
import { carriesHeaders, runsOn014 } from "../../../core/moleculer/versions.ts";
import type { ActionOnNode, Call, CallerContext } from "../protocol.ts";

/** One try to run a call on one endpoint. */
export interface Attempt {
  endpoint: ActionEndpoint;
  params: unknown;
  mark: Omit<Mark, "action" | "level">;
  /** The node enforces its own rules. */
  enforces: boolean;
  /** The fields of an upload to a node on Moleculer 0.14. */
  upload?: UploadMeta;
}

/** What an attempt on this endpoint sends. On Moleculer 0.14, an upload's fields stay as sent unless a schema declares them. */
export function inputFor(
  call: Call,
  endpoint: ActionEndpoint,
  onNode: ActionOnNode,
): Pick<Attempt, "params" | "upload"> {
  const params = call.params(onNode);
  if (!call.upload || !runsOn014(endpoint)) return { params };
  const facts = call.upload.$multipart && fileFactsIn(params);
  return {
    params: {},
    upload: onNode.contract.params ? asUploadMeta(params, call.upload) : { ...call.upload, ...facts },
  };
}

/** The `headers` and `meta` that carry the mark. `meta` is used only if a header may not arrive, as calls inherit it. */
function marked({ endpoint, mark, enforces, upload }: Attempt, level: number) {
  // Written out, since a spread or a computed key would cost V8 a call into its runtime on each request.
  const { policy, instance, stream, ruling } = mark;
  const own: Mark = { action: endpoint.action.name as string, level, policy, instance, stream, ruling };
  const headers = { $gateway: own } satisfies Record<typeof MARK, Mark>;
  if (upload) return { headers, meta: { ...upload, [MARK]: { ...own, upload: true } } };
  return { headers, meta: (enforces && !endpoint.local) || !carriesHeaders(endpoint) ? headers : undefined };
}

/** Marks a context that Moleculer has already made. */
export function markContext(ctx: Context, attempt: Attempt): void {
  const { headers, meta } = marked(attempt, ctx.level);
  if (ctx.headers) ctx.headers = { ...ctx.headers, ...headers };
  // An earlier attempt's mark was made for another node, and `meta` is read first.
  Reflect.deleteProperty(ctx.meta, MARK);
  Object.assign(ctx.meta, meta);
}

/** Makes a marked call. What the action writes to `meta` is merged into `parent`'s, and may bring the mark back. */
export function send(parent: CallerContext, attempt: Attempt, options: Options): Promise<unknown> {
  const { headers, meta } = marked(attempt, parent.level + 1);
  if (attempt.enforces && hasCallMiddleware(parent.broker)) headers.$gateway.anyAction = true;
  options.parentCtx = parent;
  options.headers = options.headers ? { ...options.headers, ...headers } : headers;
  if (meta) options.meta = options.meta ? { ...options.meta, ...meta } : meta;
  const params = paramsToSend(attempt.params, options.stream);
  return callEndpoint(parent, attempt.endpoint, params, options, (ctx) => markContext(ctx, attempt));
}

/**
 * Asks `<action>-preflight` on the node of an attempt, ahead of the call. Throws unless it allows. It gets copies of
 * the params and `meta`, so it cannot change the call that it decides on.
 */
export async function askPreflightAhead(call: Call, attempt: Attempt, policy: Policy): Promise<PreflightAnswer> {
  const { ctx, action, options } = call;
  const { id } = attempt.endpoint;
  const endpoint = ctx.broker.registry.getActionEndpointByNodeId(preflightName(action), id);
  if (!endpoint) {
    const reason = `${action} has a preflight, but node ${id} does not offer it. Add PreflightMixin().`;
    throw refusal("AUTHORIZATION_UNAVAILABLE", reason);
  }

  // A parent of its own receives the answer, so that no other call can read or replace it.
  const parent = ctx.copy() as CallerContext;
  parent.meta = { ...copyData({ ...ctx.meta, ...options?.meta }), [PREFLIGHT_ANSWER]: undefined };
  const { enforces } = attempt;
  const mark = { stream: options?.stream !== undefined, ...(enforces && { policy }) };
  // No retries: another node could answer one, and its preflight may differ.
  const sent = { headers: options?.headers, timeout: options?.timeout, retries: 0 };
  let failure: unknown;
  const upload = copyData(attempt.upload);
  // A preflight action gets no stream, so one that was written by hand can find the fields in its params.
  const params = upload ? fieldsOf(upload) : copyData(attempt.params);
  const result = await send(parent, { endpoint, params, mark, enforces, upload }, sent).catch(
    (error: unknown) => void (failure = error),
  );

  // A preflight action that was written by hand answers with its result.
  const isOurs = PREFLIGHT_OF in endpoint.action || failure !== undefined;
  const answer = isOurs ? (parent.meta[PREFLIGHT_ANSWER] as PreflightAnswer) : { allowed: isAuthorized(result) };
  if (answer?.allowed) return answer;
  throw preflightRefusal(action, answer?.allowed, failure);
}
