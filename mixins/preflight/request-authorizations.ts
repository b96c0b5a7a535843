import type { Context, ServiceBroker } from "moleculer";
import type { Answer } from "../../core/action/declarations.ts";
import { isAuthorized } from "../../core/authorization/access.ts";
import { copyData } from "../../core/copy-data.ts";
import { refusal } from "../../core/errors/refusals.ts";
import { collectReplies } from "./collect-replies.ts";
import { answersTo, describeQuestions, isAnswered, isForbidding, type Question } from "./questions.ts";
import { preflightOf, record } from "./record.ts";
import type { Subscribers } from "./subscribers.ts";

/** One question to the services that have an authorizer for `event`. */
export interface AuthorizationRequest {
  event: string;
  params?: unknown;
  /** Services that must answer, even if this node has never seen them. */
  require?: readonly string[];
}

interface Asker {
  timeout: number;
  forgetAfter: number;
  subscribers: Subscribers;
}

/** The key under which a service with the mixin keeps its `Asker`. */
export const ASKER = Symbol("asker");

/**
 * Asks one instance of each service that has an authorizer for the event, and gives a list of answers for each request.
 * Rejects with a 503 if an expected service is late, gone or throws, unless another has forbidden.
 *
 * @example
 * defineAction({
 *   params: { id: "number" },
 *   preflight: (ctx) =>
 *     requestAuthorizations(ctx, [{ event: "todos.can-edit", params: { id: ctx.params.id }, require: ["members"] }]),
 *   handler: (ctx) => ctx.call("todos.remove", ctx.params),
 * });
 */
export async function requestAuthorizations(
  context: Context<unknown, object>,
  requests: readonly AuthorizationRequest[],
): Promise<Answer[][]> {
  const ctx = context as Context;
  const asker = (ctx.service as { [ASKER]?: Asker } | null)?.[ASKER];
  if (!asker) throw new Error(`${ctx.service?.fullName}: requestAuthorizations needs PreflightMixin() in its mixins.`);
  checkRequests(requests);

  const preflight = preflightOf(ctx);
  const meta = preflight ? { ...ctx.meta, user: preflight.user } : ctx.meta;
  const questions: Question[] = [];
  for (const [index, request] of requests.entries())
    questions.push(...expectedQuestions(ctx.broker, request, index, asker));

  const collected = collectReplies(ctx, meta, requests, questions, asker.timeout);
  for (const { event, params = {} } of requests) {
    const groups = asker.subscribers.of(event).listeners;
    if (groups.length > 0) void ctx.emit(event, copyData(params), { groups, meta: copyData(meta) });
  }
  await collected;

  const decided = questions.every(isAnswered) || questions.some(isForbidding);
  const answers = requests.map((_request, index) => answersTo(index, questions));
  if (preflight) preflight.questions.push(...questions);
  else {
    const outcome = !decided ? "unavailable" : isAuthorized(answers) ? "allowed" : "denied";
    record(ctx, String(ctx.action?.name ?? ctx.event?.name), outcome, questions);
  }
  if (!decided) throw refusal("AUTHORIZATION_UNAVAILABLE", describeQuestions(questions));
  return answers;
}

const KEYS = new Set(["event", "params", "require"]);

/** A misspelt `require` would quietly let a request through, so it is an error. */
function checkRequests(requests: unknown): void {
  const wellFormed = (request: Partial<AuthorizationRequest> | undefined) =>
    typeof request?.event === "string" &&
    (request.require === undefined || Array.isArray(request.require)) &&
    Object.keys(request).every((key) => KEYS.has(key));
  if (Array.isArray(requests) && requests.every(wellFormed)) return;
  throw new TypeError("requestAuthorizations takes a list of { event: string, params?, require?: string[] }.");
}

const isRunning = (broker: ServiceBroker, service: string) =>
  broker.registry.getServiceList({ onlyAvailable: true }).some(({ fullName }) => fullName === service);

function expectedQuestions(
  broker: ServiceBroker,
  { event, require = [] }: AuthorizationRequest,
  request: number,
  asker: Asker,
): Question[] {
  const expected = asker.subscribers
    .of(event)
    .authorizers.filter(
      ({ goneSince }) => goneSince === undefined || performance.now() - goneSince < asker.forgetAfter,
    );
  const questions = expected.map((subscription): Question => {
    const { authorizer, nodes } = subscription;
    return nodes.length > 0
      ? { request, event, authorizer, reply: "silent", subscription }
      : { request, event, authorizer, reply: "gone" };
  });
  for (const authorizer of require) {
    if (!expected.some(({ names }) => names.has(authorizer)))
      questions.push({ request, event, authorizer, reply: isRunning(broker, authorizer) ? "missing" : "gone" });
  }
  return questions;
}
