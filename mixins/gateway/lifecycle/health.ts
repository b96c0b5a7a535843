import { isLinked } from "../../../core/moleculer/transporter.ts";
import type { Request, Response } from "../rest/moleculer-web.ts";
import { PARTS, type RestService } from "../rest/parts.ts";

/** Whether the gateway can do its work: it has started, is not stopping, and is in touch with its transporter. */
export function isReady(service: RestService): boolean {
  return service.broker.started && !service[PARTS].shutdown.begun && isLinked(service.broker);
}

/** Answers `/healthz` and `/readyz`, unless the settings have an alias of that path. Tells whether it did. */
export function answerProbe(service: RestService, { parsedUrl: path, method }: Request, res: Response): boolean {
  if ((path !== "/healthz" && path !== "/readyz") || (method !== "GET" && method !== "HEAD")) return false;
  const aliases = service[PARTS].table().aliasesAt(path);
  if (aliases.some((alias) => alias.fullPath === path && !alias._generated)) return false;

  const well = path === "/healthz" || isReady(service);
  res.writeHead(well ? 200 : 503, { "Content-Type": "application/json; charset=utf-8", "Cache-Control": "no-store" });
  res.end(JSON.stringify({ status: well ? "ok" : "unavailable" }));
  return true;
}
