import type { ServerResponse } from "node:http";
import { isDeepStrictEqual } from "node:util";
import { PublicError } from "../../../core/errors/public-error.ts";
import type { GatewayRequest } from "../../gateway/protocol.ts";
import type { Toolbox } from "../tools/toolbox.ts";
import type { Host } from "../types.ts";
import { openEventStream, sendEvent } from "./json-rpc.ts";
import type { SdkHandler } from "./sdk-handler.ts";

const MAX_LISTENERS = 1024;

/** The registry changes in bursts, and each notice makes every client fetch its list. */
const SETTLE_MS = 100;

/**
 * The clients that wait to hear that the tools have changed. The SDK serves those of 2026, who ask with
 * `subscriptions/listen`. Without sessions it does not serve those of 2025, who ask with a GET.
 */
export function createListeners({ gateway }: Host, toolbox: () => Toolbox, sdk: SdkHandler) {
  const streams = new Map<ServerResponse, "legacy" | "modern">();
  let announced: Toolbox | undefined;
  let timer: NodeJS.Timeout | undefined;
  let closed = false;

  function announce(): void {
    clearTimeout(timer);
    timer = undefined;
    const before = announced;
    announced = toolbox();
    if (!before || before === announced || streams.size === 0) return;
    if (isDeepStrictEqual(listedIn(before), listedIn(announced))) return;
    sdk.toolsChanged();
    for (const [res, era] of streams) {
      if (era === "legacy" && !res.writableNeedDrain) sendEvent(res, { method: "notifications/tools/list_changed" });
    }
  }

  gateway.catalog.onChange(() => {
    if (!closed) timer ??= setTimeout(announce, SETTLE_MS).unref();
  });

  return {
    async add(req: GatewayRequest, res: ServerResponse): Promise<void> {
      if (streams.size >= MAX_LISTENERS) {
        throw new PublicError(`${MAX_LISTENERS} clients are listening already.`, 503, "SERVICE_UNAVAILABLE");
      }
      if (res.destroyed) return;
      // What changed before this client came is not news to it.
      announce();
      const era = req.method === "GET" ? "legacy" : "modern";
      streams.set(res, era);
      res.once("close", () => streams.delete(res));
      if (era === "legacy") openEventStream(res);
      else await sdk.serve(req, res);
    },

    close(): Promise<void> {
      closed = true;
      clearTimeout(timer);
      for (const [res, era] of streams) if (era === "legacy") res.end();
      return sdk.close();
    },
    isClosed: () => closed,
  };
}

/** All that the list of any caller follows from. */
const listedIn = ({ tools, offers }: Toolbox) => [
  tools.map((tool) => tool.description),
  new Set(offers.map(({ onNode }) => JSON.stringify([onNode.name, onNode.access]))),
];
