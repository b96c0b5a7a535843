import type { ServerResponse } from "node:http";
import type DataLoader from "dataloader";
import type { PublicError } from "../../../core/errors/public-error.ts";
import { logRefusal } from "../../../core/log-limit.ts";
import type { ActionOnNode, Call, Gateway, GatewayRequest } from "../../gateway/protocol.ts";
import { isNamed, isSelected } from "../derive/index.ts";
import { overLimit } from "../errors.ts";
import type { Settings } from "../options.ts";

type FieldCall = Required<Pick<Call, "action" | "params" | "accepts">>;

/** What the resolvers of one request share. */
export interface Operation {
  gateway: Gateway;
  req: GatewayRequest;
  loaders: Map<string, DataLoader<unknown, unknown, unknown>>;
  /** Calls an action through the dispatch. Rejects with the public error. */
  call(call: FieldCall): Promise<unknown>;
  /** Counts values towards the limit. Past it, gives a promise that never settles, for the resolver to return. */
  count(size: number): Promise<never> | undefined;
  /** Resolves to the refusal when the answer has grown past the limit. */
  overflow: Promise<PublicError>;
}

/** The request has been counted towards the rate limit, which pays for its first call. */
export function startOperation(
  gateway: Gateway,
  { limits, actions }: Settings,
  req: GatewayRequest,
  res: ServerResponse,
): Operation {
  let calls = 0;
  let values = 0;
  let tooManyCalls: PublicError | undefined;
  let refuse: ((error: PublicError) => void) | undefined;
  const overflow = new Promise<PublicError>((resolve) => (refuse = resolve));

  function count(size: number): Promise<never> | undefined {
    values += size;
    if (values <= limits.values) return undefined;
    refuse?.(overLimit("values", limits.values));
    refuse = undefined;
    // An error for each pending field would cost as much as the answer. Left waiting, the execution is just garbage.
    return new Promise(() => {});
  }

  async function call(asked: FieldCall): Promise<unknown> {
    if (++calls > limits.calls) throw (tooManyCalls ??= overLimit("calls", limits.calls));
    const ctx = gateway.contextFor(req);
    function accepts(onNode: ActionOnNode): boolean {
      if (isOffered(gateway, onNode, actions)) return asked.accepts(onNode);
      const line = `GraphQL does not call ${onNode.name}, as no route's whitelist has it. To offer it, give it graphql: {}.`;
      logRefusal(req.$ctx.service?.logger ?? ctx.broker.logger, "warn", line);
      return false;
    }
    // An action that the options name in full is not held to the guards of its REST routes.
    const declaredBy = actions.includes(asked.action) ? undefined : "graphql";
    try {
      return await gateway.dispatch({ ...asked, accepts, req, res, ctx, counted: calls === 1, declaredBy });
    } catch (error) {
      throw gateway.publicError(error, ctx);
    }
  }

  return { gateway, req, loaders: new Map(), call, count, overflow };
}

/** A relation may name any action, but one that the routes keep out has to be given to GraphQL on purpose. */
const isOffered = (gateway: Gateway, onNode: ActionOnNode, actions: string[]) =>
  isNamed(onNode, actions) || gateway.exposure(onNode.name) !== "unlisted";

/** The actions that have a field, and those that a relation calls. */
export function offeredActions(gateway: Gateway, actions: string[]): ActionOnNode[] {
  const membersOf = (value: unknown): unknown[] => Object.values(Object(value));
  const relations = gateway.catalog.services().flatMap(({ settings }) => membersOf(Object(settings.graphql).resolvers));
  const called = new Set(relations.flatMap(membersOf).map((relation) => Object(relation).action));
  return [...gateway.catalog.actions().values()].flat().filter((onNode) => {
    const { query, mutation } = Object(onNode.definition.graphql);
    const isUsed = query || mutation || called.has(onNode.name) || isSelected(onNode, actions);
    return isUsed && isOffered(gateway, onNode, actions);
  });
}
