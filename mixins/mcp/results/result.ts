import { type CallToolResult, type ContentBlock, isSpecType } from "@modelcontextprotocol/server";
import { stringify } from "../../../schema/digits.ts";
import { isKeyed } from "../../../schema/json-schema.ts";
import type { ActionOnNode } from "../../gateway/protocol.ts";
import type { Output } from "../schema/output.ts";
import type { Host, ToolCall } from "../types.ts";
import { bytesOf, fileBlock } from "./files.ts";

/** Where a result comes from. */
interface Source {
  action: string;
  definition: ActionOnNode["definition"];
  output: Output | undefined;
  call: ToolCall;
  host: Host;
}

/** What an action returned, as a tool's result. */
export async function toResult(result: unknown, source: Source): Promise<CallToolResult> {
  const { action, output, host } = source;
  const reading = bytesOf(result, source.call.res);
  if (reading) return unstructured([fileBlock(await reading, contentType(source), action)], source);
  if (isKeyed(result) && Array.isArray(result.$mcpContent)) {
    return unstructured(checkedBlocks(result.$mcpContent, action), source);
  }

  const json = stringify(result) ?? "null";
  // The SDK takes only plain data as structured content, and a handler may return a class instance.
  const structuredContent = output?.structure(JSON.parse(json));
  const content = [textBlock(typeof result === "string" ? result : json, host.settings.maxResultLength)];
  return structuredContent ? { content, structuredContent } : unstructured(content, source);
}

export function textBlock(text: string, limit = Infinity): ContentBlock {
  if (text.length <= limit) return { type: "text", text };
  const note = `[Cut after ${limit} of ${text.length} characters. Ask for less.]`;
  return { type: "text", text: `${text.slice(0, limit).toWellFormed()}\n${note}` };
}

/** A client throws away a success that lacks the structured content which the tool promised, but shows an error. */
function unstructured(content: ContentBlock[], { action, output, host }: Source): CallToolResult {
  if (!output) return { content };
  host.service.logger.warn(`${action} returned something that its returns does not describe.`);
  const note = textBlock("The action ran and succeeded, but its result is not of the kind that the tool describes.");
  return { content: [note, ...content], isError: true };
}

function checkedBlocks(blocks: unknown[], action: string): ContentBlock[] {
  const faulty = blocks.findIndex((block) => !isSpecType.ContentBlock(block));
  if (faulty === -1) return blocks as ContentBlock[];
  throw new Error(`${action}: block ${faulty} given to mcpContent is not a text, image, audio or resource block.`);
}

/** The media type of a file, from wherever moleculer-web would take it. */
function contentType({ definition, call: { ctx } }: Source): unknown {
  const { $responseType, $responseHeaders } = ctx.meta;
  return $responseType ?? definition.responseType ?? typeIn(definition.responseHeaders) ?? typeIn($responseHeaders);
}

const typeIn = (headers: unknown) =>
  Object.entries(Object(headers)).find(([name]) => /^content-type$/i.test(name))?.[1];
