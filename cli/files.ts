import fs from "node:fs";
import { dirname } from "node:path";
import { getSystemErrorMap } from "node:util";

/** Such as "no such file or directory". Node's own message repeats the path, and names the system call. */
const reasonOf = ({ errno = 0, message }: NodeJS.ErrnoException) => getSystemErrorMap().get(errno)?.[1] ?? message;

/** Reads UTF-8, or the UTF-16 that `>` writes in Windows PowerShell. A byte order mark is dropped. */
export function readText(file: string): string {
  let bytes: Buffer;
  try {
    bytes = fs.readFileSync(file);
  } catch (cause) {
    throw new Error(`${file} cannot be read: ${reasonOf(cause as Error)}.`, { cause });
  }
  const encoding = { fffe: "utf-16le", feff: "utf-16be" }[bytes.toString("hex", 0, 2)] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    throw new Error(`${file} cannot be read: it is not ${encoding.toUpperCase()} text.`, { cause });
  }
}

/** Replaces a file in one step, so that a failure leaves it as it was. */
export function writeWhole(file: string, text: string): void {
  let draft: string | undefined;
  try {
    const before = fs.statSync(file, { throwIfNoEntry: false });
    // A device or a pipe, such as /dev/stdout, must be written to and not replaced.
    if (before && !before.isFile()) return fs.writeFileSync(file, text);
    const target = before ? fs.realpathSync(file) : file;
    fs.mkdirSync(dirname(target), { recursive: true });
    draft = `${target}.${process.pid}.tmp`;
    fs.writeFileSync(draft, text, { mode: before?.mode, flush: true });
    fs.renameSync(draft, target);
  } catch (cause) {
    if (draft && fs.existsSync(draft)) fs.rmSync(draft);
    throw new Error(`${file} cannot be written: ${reasonOf(cause as Error)}.`, { cause });
  }
}
