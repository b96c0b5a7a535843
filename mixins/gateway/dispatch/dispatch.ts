import { type ActionEndpoint, type Context, Errors, type Service } from "moleculer";
import { accessRefusal, admits, type Policy } from "../../../core/authorization/access.ts";
import { carryRefusals } from "../../../core/authorization/carry-refusals.ts";
import { MARK, type PreflightAnswer, setRefused } from "../../../core/authorization/mark.ts";
import type { Thrown } from "../../../core/errors/public-error.ts";
import { refusal, withCause } from "../../../core/errors/refusals.ts";
import {
  GATEWAY_CALL,
  type GatewayCall,
  keepCallsApart,
  type Options,
  steerRetries,
} from "../../../core/moleculer/calls.ts";
import { isSameDefinition } from "../catalog/action-on-node.ts";
import type { ActionOnNode, Call, Catalog } from "../protocol.ts";
import { chooseEndpoint, isCurrent } from "./choose-endpoint.ts";
import { type Attempt, askPreflightAhead, inputFor, markContext, send } from "./send.ts";

/** How many nodes a call tries when they leave while its preflight runs. */
const MAX_NODES = 3;

export function createDispatcher({ broker, logger }: Service, catalog: Catalog, policy: Policy) {
  const advised = new WeakSet<ActionOnNode>();
  keepCallsApart(broker);
  steerRetries(broker);
  carryRefusals(broker);

  /** Refuses early what the owner would, and in place of an owner that does not enforce its rule. */
  function checkAccess(onNode: ActionOnNode, { user }: Call["ctx"]["meta"]): void {
    const { name, access, fault } = onNode;
    if (admits(access, user)) return;
    if (fault) throw refusal("AUTHORIZATION_UNAVAILABLE", `Unreadable contract of ${name}.`);
    if (access === "deny" && !advised.has(onNode)) {
      advised.add(onNode);
      logger.warn(
        `${name} is refused because it does not say who may call it. Add access: "public", "authenticated" ` +
          "or { scopes: [...] }, or a preflight, to the action, or set defaultAccess on GatewayMixin.",
      );
    }
    throw accessRefusal(name, access, user, policy);
  }

  /** Chooses the node, checks `access` and converts the params. With `ahead`, it always asks the preflight too. */
  function prepare(
    call: Call,
    ahead: boolean,
    nodesLeft = MAX_NODES,
    preferred?: ActionEndpoint,
  ): Attempt | Promise<Attempt> {
    const endpoint = chooseEndpoint(catalog, call, preferred);
    const onNode = catalog.actionOn(endpoint);
    checkAccess(onNode, call.ctx.meta);
    const enforces = onNode.instance !== undefined;
    const instance = call.seenByHooks && (onNode.instance ?? "");
    const { params, upload } = inputFor(call, endpoint, onNode);
    const attempt: Attempt = { endpoint, params, upload, mark: { policy, instance }, enforces };
    // A hand-written `<action>-preflight` is not in the contract. Its node would not ask it, so the gateway does.
    if (!onNode.preflight || (enforces && onNode.contract.preflight && !ahead)) return attempt;

    const isUnchanged = () => isCurrent(endpoint) && isSameDefinition(onNode, catalog.actionOn(endpoint));
    function elsewhere(cause: unknown) {
      if (nodesLeft > 1) return prepare(call, ahead, nodesLeft - 1);
      throw refusal("AUTHORIZATION_UNAVAILABLE", cause);
    }
    function allowed(answer: PreflightAnswer) {
      if (!isUnchanged()) return elsewhere("The nodes left or changed during the preflight.");
      return {
        ...attempt,
        mark: enforces ? { policy, instance: onNode.instance, ruling: answer } : { instance, ruling: answer },
      };
    }
    return askPreflightAhead(call, attempt, policy).then(allowed, (error: { code: number }) =>
      isUnchanged() || error.code < 500 ? Promise.reject(error) : elsewhere(error),
    );
  }

  function invoke(call: Call, attempt: Attempt, nodesLeft: number): Promise<unknown> {
    const { ctx, action, options } = call;

    // Declared apart from `state`: V8 keeps a function written straight into a property for long, and the request with it.
    async function beforeRetry(retry: Context) {
      try {
        const next = await prepare(call, false);
        retry.params = next.params;
        // The failed attempt may have left another user there.
        Object.assign(retry.meta, { user: undefined }, ctx.meta, options?.meta);
        markContext(retry, next);
        return next.endpoint;
      } catch (error) {
        // No fallback may answer for a refusal. But it may when no node is left.
        if ((error as Thrown).type !== "SERVICE_NOT_AVAILABLE") setRefused(retry);
        throw error;
      }
    }

    function succeeded(result: unknown) {
      if (MARK in ctx.meta) delete ctx.meta[MARK];
      return result;
    }

    function failed(error: Thrown | undefined) {
      delete ctx.meta[MARK];
      const nodeLeft = state.refused && error?.code === 503 && !isCurrent(attempt.endpoint);
      if (nodeLeft && nodesLeft > 1 && !options?.stream) return run(call, nodesLeft - 1);
      // The missing action is one that the handler called. A 404 would tell the client that its record does not exist.
      if (error?.type === "SERVICE_NOT_FOUND") throw withCause(new Errors.ServiceNotAvailableError({ action }), error);
      // The `cause` of a refusal does not cross the transporter, so the log gets a general one.
      if (
        state.refused &&
        error instanceof Error &&
        error.cause === undefined &&
        /^40[13]$/.test(`${(error as Thrown).code as number}`)
      ) {
        withCause(error, `Node ${attempt.endpoint.id} refused ${action}, by its access or its preflight.`);
      }
      throw error;
    }

    const state: GatewayCall = { action, beforeRetry, refused: false };
    const sent: Options = options ? { ...options } : {};
    sent[GATEWAY_CALL] = state;
    // A stream can be read only once.
    if (sent.stream) sent.retries = 0;
    return send(ctx, attempt, sent).then(succeeded, failed);
  }

  /** exposed? → access → convert text → one marked call, to which the owner applies `access` and the preflight. */
  function run(call: Call, nodesLeft = MAX_NODES): Promise<unknown> {
    try {
      // An upload is decided before its bytes flow.
      const attempt = prepare(call, call.options?.stream !== undefined, nodesLeft, call.endpoint);
      if (attempt instanceof Promise) return attempt.then((allowed) => invoke(call, allowed, nodesLeft));
      return invoke(call, attempt, nodesLeft);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** The same steps without running the action. Rejects as the call would. */
  const check = async (call: Call): Promise<unknown> => prepare(call, true);
  return { run, check };
}
