import { lacksBody, refuseUnreadBody } from "./input/body-parsers.ts";
import { convertParams } from "./input/params.ts";
import { logCall } from "./log-lines.ts";
import { ACCEPTS, type Request, type Response, type Route, SEEN } from "./moleculer-web.ts";
import { PARTS, type RestService } from "./parts.ts";
import { isNamed } from "./routing/exposure.ts";
import { sendResult } from "./send-result.ts";
import { callWithForm, type FormCall } from "./upload/form-upload.ts";
import { callWithStream } from "./upload/raw-upload.ts";

/** The call that a REST request asks for. */
export function restCall(
  route: Route,
  action: string,
  req: Request,
  res: Response,
  params: FormCall["params"],
): FormCall {
  const alias = req.$alias?.action === action ? req.$alias : undefined;
  return {
    req,
    res,
    ctx: req.$ctx,
    action,
    endpoint: req.$endpoint,
    options: route.callOptions,
    internal: (alias && !alias._generated) || isNamed(route, action),
    accepts: alias?.[ACCEPTS],
    seenByHooks: req[SEEN]?.name === action ? req[SEEN] : undefined,
    params,
  };
}

/** In place of moleculer-web's `callAction`, which would call the action at once. This sends the call through the policy. */
export function callAction(
  this: RestService,
  route: Route,
  asked: string,
  req: Request,
  res: Response,
  given: unknown,
): Promise<true> {
  const { $alias: alias } = req;
  // For a `stream:` alias, moleculer-web 0.10 gives the request itself.
  const params = given === req ? req.$params : given;
  // A hook may have put another action in `req.$endpoint`.
  const action = req.$endpoint?.action?.name ?? asked;
  if (route.logging) logCall(this, action, params);

  let definition = {};
  const call = restCall(route, action, req, res, (onNode, form) => {
    definition = onNode.definition;
    const converted = convertParams(req, params, onNode, form);
    return alias?.passReqResToParams ? { ...(converted as object), $req: req, $res: res } : converted;
  });

  const parts = this[PARTS];
  const answer = (data: unknown) => sendResult(this, route, req, res, data, definition);
  if (alias?.type === "multipart") return callWithForm(parts, call, req).then(answer);
  if (alias?.type === "stream") return callWithStream(parts, call, req).then(answer);
  const unread = lacksBody(req) && !alias?.passReqResToParams && refuseUnreadBody(route, req);
  return (unread ? unread.then(() => parts.gateway.dispatch(call)) : parts.gateway.dispatch(call)).then(answer);
}
