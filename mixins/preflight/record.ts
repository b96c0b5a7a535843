import type { Context, ServiceBroker } from "moleculer";
import type { CallerMeta } from "../../core/action/declarations.ts";
import { isRefusalByPreflight } from "../../core/authorization/access.ts";
import { logRefusal } from "../../core/log-limit.ts";
import { describeQuestions, type Question } from "./questions.ts";

type Outcome = "allowed" | "denied" | "unavailable";

/** What a running preflight keeps, however many times it asks. */
interface RunningPreflight {
  /** The caller, whatever the preflight or the actions that it calls write to `meta`. */
  user: CallerMeta["user"];
  questions: Question[];
}

const RUNNING = "$preflight";

export const beginPreflight = (ctx: Context, user: CallerMeta["user"]): RunningPreflight =>
  (ctx.locals[RUNNING] = { user, questions: [] });

/** Nothing, when authorizations are requested from an ordinary handler. */
export const preflightOf = (ctx: Context) => ctx.locals[RUNNING] as RunningPreflight | undefined;

const METRIC = "moleculer.authorization.decisions.total";

export function registerDecisionMetric({ metrics }: ServiceBroker): void {
  if (metrics.hasMetric(METRIC)) return;
  const description = "Number of authorization decisions";
  metrics.register({ name: METRIC, type: "counter", labelNames: ["action", "outcome"], description });
}

export const outcomeOfError = (error: unknown): Outcome => (isRefusalByPreflight(error) ? "denied" : "unavailable");

/** Puts a decision in the metric, the trace and the log. The tag keeps the key `votes`, which release 0.1.0 wrote. */
export function record(ctx: Context, action: string, outcome: Outcome, questions: readonly Question[]): void {
  const replies = describeQuestions(questions);
  ctx.broker.metrics.increment(METRIC, { action, outcome });
  ctx.span?.addTags({ authorization: { outcome, votes: replies } });
  const line = `Authorization of ${action}: ${outcome}.${replies && ` ${JSON.stringify(replies)}`}`;
  const logger = ctx.service?.logger ?? ctx.broker.logger;
  if (outcome === "allowed") logger.info(line);
  else logRefusal(logger, outcome === "unavailable" ? "warn" : "info", line);
}
