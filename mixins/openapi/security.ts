import { takeName } from "../../core/unused-name.ts";
import type { Gateway, ServedRoute } from "../gateway/protocol.ts";

/** A scheme for each place where the gateway looks for a token. */
export function securitySchemes({ tokenSources }: Gateway): Record<string, object> {
  const taken = new Set<string>();
  return Object.fromEntries(
    tokenSources.map(({ openapi }) => [takeName(openapi.name.replace(/[^\w.-]/g, "_"), taken), openapi.scheme]),
  );
}

/** What a caller needs in order to pass, whichever node gets the call. `note` says what a viewer would not show. */
export function describeSecurity({ onNodes, authenticates }: ServedRoute, gateway: Gateway) {
  const { auth } = gateway;
  const rules = onNodes.map(({ access }) => access);
  const preflight = onNodes.some((onNode) => onNode.preflight);
  const named = new Set(rules.flatMap((rule) => (typeof rule === "object" ? rule.scopes : [])));
  const scopes = [...named].map((scope) => (auth?.scopePrefix ?? "") + scope);
  const needsUser = rules.some((rule) => rule !== "public" && (rule !== "deny" || auth));
  const refusals = {
    401: needsUser || authenticates || auth !== undefined,
    403: scopes.length > 0 || preflight || authenticates || rules.includes("deny"),
    503: preflight || onNodes.some(({ fault }) => fault !== undefined),
  };
  const note = rules.every((rule) => rule === "deny") ? "The gateway refuses every call of this action." : ask(scopes);

  const anyToken = (needed: string[]) => Object.keys(securitySchemes(gateway)).map((name) => ({ [name]: needed }));
  // A token that is not demanded may still decide the answer.
  const mayHelp = authenticates || (auth && preflight);
  // Empty for an operation that is open to anyone. Linters take a missing list for an oversight.
  const security = needsUser ? anyToken(scopes) : mayHelp ? [{}, ...anyToken([])] : [];
  return { security, note, refusals };
}

function ask(scopes: string[]): string | undefined {
  return scopes.length > 0 ? `Needs the scope${scopes.length > 1 ? "s" : ""} ${scopes.join(", ")}.` : undefined;
}
