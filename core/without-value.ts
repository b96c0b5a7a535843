/** Valibot and ArkType end a message with the value, in a spelling of their own. */
const QUOTED_TAIL = /(?: but received |: Received | \(was ).*$/s;

/** A value with more parts than this is not searched for. */
const MAX_PARTS = 1000;

/** `String.replace`, with which fastest-validator fills in its messages, turns these into other text. */
const REPLACEMENT_PATTERN = /\$[$&`']/;

/** A message with every part of a submitted value cut out, or `undefined` if one cannot be sure to find them all. */
export function withoutValue(message: string, value: unknown): string | undefined {
  const texts = textsOf(value);
  if (!texts || texts.some((text) => REPLACEMENT_PATTERN.test(text))) return undefined;
  return texts.sort((a, b) => b.length - a.length).reduce(cut, message.replace(QUOTED_TAIL, ""));
}

/** How the parts of a value read in a message: as they are, and as JSON escapes them. */
function textsOf(value: unknown): string[] | undefined {
  const texts = new Set<string>();
  const parts = [value];
  for (const part of parts) {
    if (part instanceof Date) parts.push(String(part), part.toJSON());
    else if (ArrayBuffer.isView(part) && part.byteLength > MAX_PARTS) return undefined;
    else if (Buffer.isBuffer(part)) parts.push(part.toString());
    else if (typeof part === "object" && part !== null) parts.push(...Object.values(part).slice(0, MAX_PARTS));
    else if (typeof part === "string") texts.add(part).add(part.trim()).add(JSON.stringify(part).slice(1, -1));
    else if (typeof part === "number" || typeof part === "bigint" || typeof part === "boolean") texts.add(String(part));
    if (parts.length > MAX_PARTS) return undefined;
  }
  return [...texts].filter((text) => text.trim() !== "");
}

/** Cuts `text` out wherever it is not part of a longer word or number. */
function cut(message: string, text: string): string {
  return message.replaceAll(text, (match, start: number) => {
    const end = start + match.length;
    const joinsBefore = /[a-z\d]$|\d\.$/i.test(message.slice(Math.max(0, start - 2), start)) && /^\w/.test(match);
    const joinsAfter = /^[a-z\d]|^\.\d/i.test(message.slice(end, end + 2)) && /\w/.test(match.slice(-1));
    return (joinsBefore || joinsAfter) && match.length < 8 ? match : "…";
  });
}
