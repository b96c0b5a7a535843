import { Errors } from "moleculer";
import { z } from "zod";
import { AUTHORIZER } from "../../../core/authorization/mark.ts";
import { refusal } from "../../../core/errors/refusals.ts";
import type { CallerContext } from "../../gateway/protocol.ts";
import { textBlock } from "../results/result.ts";
import { matchesAny } from "../tools/names.ts";
import type { Host, Tool } from "../types.ts";
import { builtInTool, jsonParams, parseParams } from "./built-in.ts";

/** One service's subscription, on one node, to an event or a pattern. */
interface Subscription {
  name: string;
  service: string;
  nodeID: string;
  definition: Record<string, unknown>;
}

export function subscriptions({ service }: Host): Subscription[] {
  return service.broker.registry.getServiceList({ withEvents: true }).flatMap(({ fullName, nodeID, events }) =>
    Object.entries(events ?? {}).map(([name, event]) => ({
      name,
      service: String(fullName),
      nodeID: String(nodeID),
      definition: Object(event),
    })),
  );
}

/** Gives a test for the events that `events` opens to assistants: never one that asks for an authorization. */
export function openEvents({ settings }: Host, all: Subscription[]): (event: string) => boolean {
  const authorizers = all.filter(({ definition }) => AUTHORIZER in definition).map(({ name }) => name);
  return (event) => !event.startsWith("$") && matchesAny(event, settings.events) && !matchesAny(event, authorizers);
}

/** An event declares no `access`, so the gateway's default decides. */
export const mayEmit = ({ gateway }: Host, ctx: CallerContext) =>
  gateway.admits({ access: gateway.defaultAccess }, ctx);

/** Nothing that a transporter would read as a wildcard or a separator. */
const EVENT_NAME = /^[^\s\p{Control}*?>]{1,256}$/u;

export function emitEventTool(host: Host): Tool {
  const { gateway, service, settings } = host;
  if (gateway.defaultAccess === "deny") {
    service.logger.warn(
      "moleculer_emit_event is refused to everyone, because an event does not say who may emit it. " +
        'Set defaultAccess: "authenticated" on GatewayMixin, or emit from an action that has an access rule.',
    );
  }

  const tool = builtInTool(host, {
    name: "moleculer_emit_event",
    description: `Emits an event whose name matches one of: ${settings.events.join(", ")}. It does not wait for a result.`,
    annotations: { readOnlyHint: false, destructiveHint: true },
    args: z.strictObject({
      event: z.string().describe("The event's name."),
      jsonParams: jsonParams("moleculer_list_events"),
      broadcast: z.boolean().optional().describe("Send it to every instance of each listening service, not to one."),
    }),
    async run({ event, jsonParams: text, broadcast }, { req, res, ctx }) {
      await gateway.throttle(req, res);
      if (!mayEmit(host, ctx)) throw refusal(ctx.meta.user ? "FORBIDDEN" : "NO_TOKEN");
      if (!EVENT_NAME.test(event) || !openEvents(host, subscriptions(host))(event)) {
        throw new Errors.MoleculerClientError("This tool does not know that event.", 404, "EVENT_NOT_FOUND");
      }
      const params = parseParams(text, gateway.limits);
      await (broadcast ? ctx.broadcast(event, params) : ctx.emit(event, params, { throwError: true }));
      return { content: [textBlock(`Sent ${event}.`)] };
    },
  });
  return { ...tool, isFor: (ctx) => tool.isFor(ctx) && mayEmit(host, ctx) };
}
