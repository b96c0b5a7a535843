import type { Context, ServiceBroker } from "moleculer";
import { copyData } from "../../core/copy-data.ts";
import {
  awaitResponse,
  deliverByGroup,
  eventContext,
  respond,
  sendEventHere,
  sendEventTo,
} from "../../core/moleculer/transit.ts";
import { eventHeaderOf, setEventHeader } from "../../core/moleculer/versions.ts";
import { oncePer } from "../../schema/once-per.ts";
import type { Reply } from "./questions.ts";

/** The header that makes an event a question. */
const QUESTION = "$authorize";

/** On the asker's own node, the key of `ctx.locals` that takes the reply. */
const LOCAL_REPLY = "$reply";

/** Keys may be added to either message within a format only if a node that ignores them stays safe. */
interface QuestionHeader {
  format: 1;
  id: string;
}

interface ReplyMessage {
  format: 1;
  /** Nodes of 0.1.0 read and write this key, so it stays. */
  vote: Reply;
}

const SENT_REPLIES = new Set<unknown>(["allowed", "forbade", "abstained"] satisfies Reply[]);

interface QuestionMessage {
  event: string;
  /** The event group of the one authorizer that is asked. */
  group: string;
  params: unknown;
  meta: object;
}

/** Asks one authorizer on one node. `onReply` is called later, if at all. Gives a function that stops the wait. */
export function ask(
  parent: Context,
  nodeID: string,
  question: QuestionMessage,
  onReply: (reply: Reply) => void,
): () => void {
  const { broker } = parent;
  const ctx = eventContext(parent, question.event, [question.group], question.params);
  ctx.meta = question.meta;
  const header: QuestionHeader = { format: 1, id: ctx.id };
  setEventHeader(ctx, nodeID, QUESTION, header);

  function failed(error: unknown) {
    parent.service?.logger.error(`Could not ask node ${nodeID} about ${question.event}.`, error);
    onReply("failed");
  }

  if (nodeID === broker.nodeID) {
    ctx.locals[LOCAL_REPLY] = onReply;
    void attempt(() => {
      ctx.params = copyData(ctx.params);
      ctx.meta = copyData(ctx.meta);
      return sendEventHere(ctx);
    }).catch(failed);
    return () => {};
  }

  const withdraw = awaitResponse(broker, ctx.id, nodeID, (message) => onReply(readReply(message)));
  attempt(() => sendEventTo(nodeID, ctx)).catch(failed);
  return withdraw;
}

/** Whether an event asks for a reply, or was emitted in the ordinary way. */
export const isQuestion = (ctx: Context) => eventHeaderOf(ctx, QUESTION) !== undefined;

/** Notes where the reply to a question must go, before an authorizer can change the context. */
export function replyTo(ctx: Context): (reply: Reply) => unknown {
  const { broker, nodeID } = ctx;
  const { id } = eventHeaderOf(ctx, QUESTION) as QuestionHeader;
  // If it came in `meta`, the authorizer's own calls would pass it on.
  Reflect.deleteProperty(ctx.meta, QUESTION);
  const local = ctx.locals[LOCAL_REPLY] as ((reply: Reply) => void) | undefined;
  return local ?? ((reply) => respond(broker, id, nodeID as string, { format: 1, vote: reply } satisfies ReplyMessage));
}

/** Has this node hand each question straight to its authorizer. */
export const deliverQuestions = oncePer((broker: ServiceBroker) =>
  deliverByGroup(broker, isQuestion, (ctx) => Promise.resolve("failed" as const).then(replyTo(ctx))),
);

function readReply(message: unknown): Reply {
  if (message === undefined) return "gone";
  const { format, vote: reply } = Object(message) as ReplyMessage;
  return format === 1 && SENT_REPLIES.has(reply) ? reply : "failed";
}

/** Params that cannot be copied or serialized throw before there is a promise. */
const attempt = async (send: () => Promise<unknown>) => send();
