import type { ServerResponse } from "node:http";
import {
  type CallToolRequest,
  type CallToolResult,
  INVALID_PARAMS,
  type ProgressNotification,
  ProtocolError,
} from "@modelcontextprotocol/server";
import { Errors } from "moleculer";
import type { PublicError } from "../../../core/errors/public-error.ts";
import type { Issue } from "../../../schema/types.ts";
import type { GatewayRequest } from "../../gateway/protocol.ts";
import { followProgress, type Progress } from "../progress.ts";
import { textBlock } from "../results/result.ts";
import type { Host, Tool } from "../types.ts";
import type { Toolbox } from "./toolbox.ts";

/** Runs one `tools/call`. Rejects only for a tool that does not exist; any other refusal is a result. */
export type CallTool = (
  params: CallToolRequest["params"],
  req: GatewayRequest,
  res: ServerResponse,
  notify: (notification: ProgressNotification) => void,
  onRefusal?: (error: PublicError) => void,
) => Promise<CallToolResult>;

export function createCallTool({ gateway }: Host, toolbox: () => Toolbox): CallTool {
  return async ({ name, arguments: args = {}, _meta }, req, res, notify, onRefusal) => {
    const ctx = gateway.contextFor(req);
    const tool = toolbox().byName.get(name);
    const progressToken = _meta?.progressToken;
    function report(progress: Progress): void {
      // Reports must not pile up behind a client that does not read.
      if (progressToken === undefined || res.writableNeedDrain) return;
      notify({ method: "notifications/progress", params: { progressToken, ...progress } });
    }
    const stopReports = progressToken === undefined ? undefined : followProgress(ctx, report);
    try {
      if (tool) return await tool.run(args, { req, res, ctx });
      await gateway.throttle(req, res);
      // "Unknown tool" would tell the assistant to give up on a tool whose node is only down for now.
      const action = toolbox().actionOf.get(name);
      if (action || !gateway.catalog.isInTouch()) throw new Errors.ServiceNotAvailableError({ action });
    } catch (error) {
      const shown = gateway.publicError(error, ctx);
      onRefusal?.(shown);
      return refusalResult(shown, tool);
    } finally {
      stopReports?.();
    }
    throw new ProtocolError(INVALID_PARAMS, `Unknown tool: ${name}`);
  };
}

/**
 * A public error as a result that a model can act on: the fields that REST sends, as JSON text. It has no structured
 * content, which a client would hold against the tool's `outputSchema`.
 */
function refusalResult({ name, message, code, type, data }: PublicError, tool?: Tool): CallToolResult {
  const isInvalid = type === "VALIDATION_ERROR" && Array.isArray(data);
  const details: unknown = isInvalid ? data.map((issue: Issue) => tool?.respell?.(issue) ?? issue) : data;
  const text = JSON.stringify({ name, message, code, type, data: details }, asText);
  return { content: [textBlock(text)], isError: true };
}

/** What a field should have been may be a pattern or a `bigint`, which JSON would blank or refuse. */
const asText = (_key: string, value: unknown) =>
  typeof value === "bigint" || value instanceof RegExp ? String(value) : value;
