import type { ServerResponse } from "node:http";
import { rebuilding } from "../../core/rebuilding.ts";
import { fileOf, sendFile } from "../../core/send-file.ts";
import type { Gateway, GatewayRequest } from "../gateway/protocol.ts";
import { documentWriter } from "./document.ts";
import type { Info, Server } from "./options.ts";

export interface Settings {
  /** Where the document is served, below the gateway's `settings.path`. */
  path: string;
  info: Info & { title: string };
  servers?: Server[];
}

export type Handler = (req: GatewayRequest, res: ServerResponse) => void | Promise<void>;

/** The path that the client asked for, with all that Express has taken off. */
export const askedPath = (req: GatewayRequest) => req.originalUrl.replace(/\?.*/s, "");

export const segmentsOf = (path: string) => path.split("/").filter(Boolean);

/** Answers with the document, which is built by the first request after the routes have changed. */
export function serveDocument(gateway: Gateway, { path, info, servers }: Settings): Handler {
  const write = documentWriter(info, gateway);
  const currentFile = rebuilding(
    () => gateway.routes(),
    // Without its opening brace: `servers` comes first, and only the request tells where Express has mounted us.
    async (routes, pause) => fileOf("application/json", (await write(routes, pause)).slice(1)),
  );

  return async (req, res) => {
    const file = await currentFile();
    const reachedAt = servers ?? [{ url: mountOf(req, path) }];
    sendFile(req, res, file, `{"openapi":"3.1.0","servers":${JSON.stringify(reachedAt)},`);
  };
}

/** What comes before the gateway's own paths. `baseUrl` is moleculer-web's `settings.path`, which they include. */
function mountOf(req: GatewayRequest & { baseUrl?: string }, path: string): string {
  const asked = segmentsOf(askedPath(req).replace(/^https?:\/\/[^/]*/i, ""));
  const mount = asked.slice(0, asked.length - segmentsOf(`${req.baseUrl ?? ""}/${path}`).length);
  return `/${mount.join("/").replace(/[^\w%/.~:@!$&'()*+,;=-]/g, encodeURIComponent)}`;
}
