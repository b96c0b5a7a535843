import type { ToolAnnotations } from "@modelcontextprotocol/server";

/** What an action's `rest` says of its effects. With several routes, the hints hold for all of them. */
export function hintsOf(rest: unknown): ToolAnnotations {
  const methods = [rest].flat().map(methodOf);
  const only = (...allowed: string[]) => methods.length > 0 && methods.every((method) => allowed.includes(method));
  return {
    readOnlyHint: only("GET", "HEAD"),
    destructiveHint: methods.includes("DELETE"),
    idempotentHint: only("GET", "HEAD", "PUT", "DELETE"),
    openWorldHint: false,
  };
}

function methodOf(route: unknown): string {
  const method = typeof route === "string" ? /^\s*(\w+)\s/.exec(route)?.[1] : (route as { method?: unknown })?.method;
  return typeof method === "string" ? method.toUpperCase() : "*";
}
