import { type Context, Errors, METRIC, type ServiceBroker } from "moleculer";
import { publicIssues } from "../../../core/errors/refusal-size.ts";
import { invalidParams } from "../../../core/errors/refusals.ts";
import type { Issue } from "../../../schema/types.ts";
import type { Settings } from "../options.ts";

const REFUSED_TOTAL = "moleculer.validation.refused.total";

/** What refused a payload. These are the labels of the metric. */
export type Subject = { service: string; kind: "action" | "event" | "channel"; name: string };

/** Makes the error for a payload's issues, counts it and tells `onInvalid`. */
export type Refuse = (subject: Subject, issues: Issue[], ctx: Context) => Errors.ValidationError;

export function createRefuse(broker: ServiceBroker, { onInvalid }: Settings): Refuse {
  broker.metrics.register({
    name: REFUSED_TOTAL,
    type: METRIC.TYPE_COUNTER,
    labelNames: ["service", "kind", "name"],
    description: "Number of calls, events and channel messages refused for invalid params",
    rate: true,
  });

  async function notify(error: Errors.ValidationError, ctx: Context): Promise<void> {
    try {
      await onInvalid?.(error, ctx);
    } catch (failure) {
      // The refusal itself holds submitted values.
      if (failure !== error) broker.getLogger("validation").error("onInvalid failed.", failure);
    }
  }

  return (subject, issues, ctx) => {
    const error = invalidParams(
      issues.map((issue) => ({ ...issue, nodeID: ctx.nodeID, [subject.kind]: subject.name })),
    );
    broker.metrics.increment(REFUSED_TOTAL, subject);
    if (onInvalid) void notify(error, ctx);
    return error;
  };
}

/** Issues on one line of a log, without the submitted values. */
export const forLog = (issues: Issue[]) => JSON.stringify(publicIssues(issues));
