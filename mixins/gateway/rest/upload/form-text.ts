/*
 * Busboy decodes a form's text by itself: it knows few charsets, reads Windows-1252 as Latin-1, and takes every name for
 * UTF-8. It has no option to leave the bytes alone, so the headers of each part are rewritten before it reads them.
 */
import { isAscii, isUtf8 } from "node:buffer";
import type { EventEmitter } from "node:events";
import { requestError } from "../../../../core/errors/request-errors.ts";
import { decodeAs } from "../input/decode-text.ts";

/** Each value has one character for each byte. */
type PartHeaders = Record<string, string[] | undefined>;

interface FormText {
  /** Takes the field that Busboy has just read. Gives a function that decodes it, since `_charset_` may yet follow. */
  field(name: string, value: string): () => string;
  /** The refusal of a name in the part that Busboy has just read, if that was not text. */
  checkName(what: string, name: string | undefined): Error | undefined;
}

/** Text is in the charset of its part, else in that of the field `_charset_`, which a browser fills in, else in `usual`. */
export function readFormText(busboy: object, usual = "utf-8"): FormText {
  let ofForm: string | undefined;
  let ofPart: string | undefined;
  let namesMayBeLost = false;

  function rewrite(headers: PartHeaders): void {
    const type = headers["content-type"]?.[0] || "text/plain";
    ofPart = /;\s*charset\s*=\s*"?([^\s;"]+)/i.exec(type)?.[1];
    headers["content-type"] = [`${type.split(";", 1)[0]}; charset=latin1`];

    const names = headers["content-disposition"]?.[0];
    if (names === undefined) return;
    const recoded = asUtf8(Buffer.from(names, "latin1"));
    namesMayBeLost = recoded === undefined || names.includes("*=");
    headers["content-disposition"] = [recoded ?? names];
  }

  function asUtf8(bytes: Buffer): string | undefined {
    try {
      const text = decode(bytes, ofForm ?? (isUtf8(bytes) ? "utf-8" : usual));
      // Busboy would silently skip a part whose header a wrong charset has garbled.
      return /^\s*form-data/i.test(text) ? Buffer.from(text).toString("latin1") : undefined;
    } catch {
      return undefined;
    }
  }

  const { parser } = (busboy as { _parser: { parser: EventEmitter } })._parser;
  parser.prependListener("part", (part: EventEmitter) => part.on("header", rewrite));

  return {
    field(name, value) {
      if (name === "_charset_" && value !== "") ofForm = value;
      const declared = ofPart;
      return () => decode(Buffer.from(value, "latin1"), declared ?? ofForm ?? usual).replace(/^\ufeff/, "");
    },
    checkName(what, name) {
      if (!namesMayBeLost || !name?.includes("\ufffd")) return undefined;
      const advice = "Send the form as UTF-8, or name its charset in a first field _charset_.";
      return requestError("INVALID_ENCODING", `A ${what} is not text in the form's charset. ${advice}`);
    },
  };
}

function decode(bytes: Buffer, charset: string): string {
  try {
    return decodeAs(bytes, charset.toLowerCase(), "form");
  } catch (error) {
    // Some clients make up a charset, such as "binary", which does no harm to ASCII.
    if ((error as { code: number }).code === 415 && isAscii(bytes)) return bytes.toString();
    throw error;
  }
}
