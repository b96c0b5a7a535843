import { setTimeout as sleep } from "node:timers/promises";
import { Errors } from "moleculer";
import { mcpContent, reportProgress } from "../../mixins/mcp/index.ts";

const PNG = Buffer.from("\x89PNG\r\n\x1a\n", "latin1");
const WAV = Buffer.from("RIFF\x04\0\0\0WAVE", "latin1");

const resource = (uri, mimeType, text) => ({ type: "resource", resource: { uri, mimeType, text } });

let added = 0;

/** The tools that the conformance suite calls, as ordinary actions: `test.simple_text` is `test_simple_text`. */
export const conformanceTools = {
  name: "test",
  actions: {
    simple_text: () => "This is a simple text response for testing.",
    image_content: { responseType: "image/png", handler: () => PNG },
    audio_content: { responseType: "audio/wav", handler: () => WAV },
    embedded_resource: () => mcpContent(resource("test://embedded-resource", "text/plain", "A resource.")),
    multiple_content_types: () =>
      mcpContent(
        "Several kinds:",
        { type: "image", data: PNG, mimeType: "image/png" },
        resource("test://mixed-content-resource", "application/json", "{}"),
      ),
    error_handling() {
      throw new Errors.MoleculerClientError("This tool always fails.");
    },
    async tool_with_progress(ctx) {
      for (const progress of [0, 50, 100]) {
        await reportProgress(ctx, progress, 100);
        await sleep(20);
      }
      return "Done.";
    },
    // The suite checks that the replies of these two carry no request of the server's, and no log entry.
    streaming_elicitation: (ctx) => reportProgress(ctx, 1),
    logging_tool() {
      this.logger.info("For the operator, not for the client.");
    },
    trigger_tool_change(ctx) {
      ctx.broker.createService({ name: `added${++added}`, actions: { noop() {} } });
    },
  },
};
