import { on, once } from "node:events";
import type { Readable } from "node:stream";
import { Busboy, type BusboyConfig } from "@fastify/busboy";
import { requestError, tooLarge } from "../../../../core/errors/request-errors.ts";
import type { Limits } from "../../options.ts";
import { wrongType } from "../input/body-parsers.ts";
import { chunksOf, decompressorFor } from "../input/read-body.ts";
import type { Request } from "../moleculer-web.ts";
import { readFormText } from "./form-text.ts";

export interface FilePart {
  content: Readable;
  /** What moleculer-web tells an action about a file. */
  about: { $fieldname: string; $filename: string; $encoding: string; $mimetype: string };
}

type Part = FilePart | { name: string; value: string };

/** moleculer-web's `busboyConfig`. */
export type FormConfig = Partial<BusboyConfig> & { empty?: boolean } & {
  [Hook in "onFileSizeLimit" | "onFilesLimit" | "onFieldsLimit" | "onPartsLimit"]?: (...args: unknown[]) => void;
};

const HOOKS = { files: "onFilesLimit", fields: "onFieldsLimit", parts: "onPartsLimit" } as const;

/** A part as Busboy gives it. */
type RawPart = FilePart | { name: string; decode(): string };

const malformed = () =>
  requestError(
    "INVALID_BODY",
    "The body is not a complete multipart form with the boundary that its Content-Type names.",
  );

/** The parts of a multipart form, in order. A file has to be read to its end before the next part is asked for. */
export async function* readParts(req: Request, config: FormConfig, limits: Limits): AsyncGenerator<Part> {
  const bounds = { fileSize: limits.upload, fieldSize: limits.body, parts: limits.values, ...config.limits };
  // Files are counted here, since Busboy would count a file input that was left empty.
  const busboy = createBusboy(req, { ...config, limits: { ...bounds, files: undefined } });
  const text = readFormText(busboy, config.defCharset);
  const events = on(busboy, "part", { close: ["finish"] }) as AsyncIterable<[RawPart | Error, (() => void)?]>;
  let latest: Readable | undefined;
  let taken: Promise<unknown> | undefined;
  let textLeft = Math.max(limits.body, bounds.fieldSize);
  let failure: Error | undefined;

  function fail(error: Error, file = latest): void {
    failure ??= error;
    file?.destroy(error);
    busboy.emit("part", error);
  }

  busboy.on("file", ($fieldname, content, $filename, $encoding, $mimetype) => {
    latest = content.on("error", () => {});
    content.on("limit", () => {
      config.onFileSizeLimit?.call(req.$service, content, busboy);
      fail(tooLarge("file", bounds.fileSize), content);
    });
    const unreadable = text.checkName("file name", $filename) ?? text.checkName("field's name", $fieldname);
    if (unreadable) return fail(unreadable);
    const part: Part = { content, about: { $fieldname, $filename, $encoding, $mimetype } };
    taken = new Promise((take) => busboy.emit("part", part, take));
  });
  busboy.on("field", (name, value, _nameCut, valueCut) => {
    if (!name) return fail(malformed());
    if (valueCut) return fail(tooLarge("form field", bounds.fieldSize));
    if ((textLeft -= Buffer.byteLength(name) + value.length) < 0)
      return fail(tooLarge("text of the form", limits.body));
    const unreadable = text.checkName("field's name", name);
    if (unreadable) return fail(unreadable);
    busboy.emit("part", { name, decode: text.field(name, value) });
  });
  for (const [what, hook] of Object.entries(HOOKS)) {
    busboy.on(`${what}Limit`, () => {
      const limit = bounds[what as keyof typeof HOOKS];
      // What is past the limit is skipped, which only a route that has the hook gets to know.
      if (config[hook]) config[hook].call(req.$service, busboy, req.$alias, req.$service);
      else fail(requestError("PAYLOAD_TOO_LARGE", `The form has more than the limit of ${limit} ${what}.`, { limit }));
    });
  }
  busboy.prependListener("error", () => fail(malformed()));

  async function feed() {
    for await (const chunk of chunksOf(req)) {
      await new Promise((resolve) => busboy.write(chunk, resolve));
      // Small files would pile up in memory while the action is busy with an earlier one.
      await taken;
      if (failure) return;
    }
    busboy.end();
  }
  feed().catch(fail);

  let filesLeft = bounds.files ?? Number.POSITIVE_INFINITY;
  const fields: Exclude<RawPart, FilePart>[] = [];
  const takeFields = () => fields.splice(0).map((field) => ({ name: field.name, value: field.decode() }));
  for await (const [part, take] of events) {
    if (part instanceof Error) throw part;
    take?.();
    if (!("content" in part)) fields.push(part);
    else if (await isEmptyInput(part)) part.content.resume();
    else if (--filesLeft >= 0) yield* [...takeFields(), part];
    else {
      part.content.removeAllListeners("limit").resume();
      if (filesLeft === -1) busboy.emit("filesLimit");
    }
  }
  if (failure) throw failure;
  yield* takeFields();
}

/** For a file input that was left empty, a browser sends a file with no name and no bytes. */
async function isEmptyInput({ about, content }: FilePart): Promise<boolean> {
  if (about.$filename || content.destroyed) return false;
  // A failure shows when the file is read.
  await Promise.race([once(content, "readable"), once(content, "end")]).catch(() => {});
  return content.readableLength === 0 && !content.errored;
}

/** The content of a file. What goes wrong with it, other than a limit, is the form's fault. */
export async function* contentOf({ content }: FilePart): AsyncGenerator<Buffer> {
  try {
    yield* content;
  } catch (error) {
    throw typeof (error as { code?: unknown }).code === "number" ? error : malformed();
  }
}

function createBusboy(req: Request, config: FormConfig) {
  const type = req.headers["content-type"] ?? "";
  if (!/^multipart\/form-data/i.test(type)) throw wrongType(req, "Send multipart/form-data.");
  // No limit would bound how far the parts that are skipped grow.
  decompressorFor(req, false);
  try {
    return new Busboy({ ...config, headers: { "content-type": type } });
  } catch {
    throw malformed();
  }
}
