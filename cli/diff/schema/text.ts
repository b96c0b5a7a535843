import { createContext, Script } from "node:vm";
import { z } from "zod";

/** Validators differ on the edges of a format. So text surely has it, surely lacks it, or is in doubt. */
type Format = [
  surely: z.ZodType | RegExp,
  /** Text that does not match surely lacks the format. */
  atLeast: RegExp,
  /** Makes an example, with `filler` in it where the format has room. */
  example: (filler: string) => string,
];

const address = (filler: string) => `https://example.com/${filler}`;
const dateTime = z.iso.datetime({ precision: 0 }).or(z.iso.datetime({ precision: 3 }));

/** By the names that mean the same here. */
const GROUPS: Record<string, Format> = {
  "date-time": [dateTime, /^[+-]?\d{4}/, () => "2030-01-31T09:30:00Z"],
  date: [z.iso.date(), /^\d{4}-\d\d-\d\d$/, () => "2030-01-31"],
  time: [/^([01]\d|2[0-3])(:[0-5]\d){2}Z$/, /^\d\d:/, () => "09:30:00Z"],
  duration: [/^P\d+D$/, /^[+-]?P/i, () => "P1D"],
  uuid: [z.uuid(), /[\da-f-]{32}/i, () => "10ba038e-48da-487b-96e8-8d3b99b6d18a"],
  ipv4: [z.ipv4(), /^[\d.]{7,}$/, () => "192.0.2.1"],
  ipv6: [z.ipv6(), /:.*:/, () => "2001:db8::1"],
  "json-pointer": [/^(\/\w*)*$/, /^(\/|$)/, (filler) => `/${filler}`],
  regex: [/^\w*$/, /^(?!\($)/, (filler) => filler],
  "email idn-email": [z.email(), /.@./s, (filler) => `${filler}@example.com`],
  "hostname idn-hostname": [
    /^(?=.{1,253}$)[a-z\d]{1,63}(\.[a-z\d]{1,63})*$/i,
    /^[^\s!]+$/,
    (name) => `${name}.example`,
  ],
  "uri url iri": [/^https?:\/\/[a-z\d]+(\.[a-z]{2,})+(\/[\w./-]*)?$/i, /:/, address],
  "uri-reference iri-reference": [/^(https?:\/\/[a-z\d.]+)?[\w./-]*$/i, /^[^\\]*$/, address],
};

const FORMATS = new Map(
  Object.entries(GROUPS).flatMap(([names, format]) => names.split(" ").map((name) => [name, format] as const)),
);

export const isKnownFormat = (name: string) => FORMATS.has(name);

export function hasFormat(name: string, text: string): boolean | undefined {
  const [surely, atLeast] = FORMATS.get(name) ?? [];
  if (atLeast && !atLeast.test(text)) return false;
  return (surely instanceof RegExp ? surely.test(text) : surely?.safeParse(text).success) || undefined;
}

/** Texts of a format: a plain one, and one of `length` characters if it can be had. */
export function examplesOf(name: string, length: number): string[] {
  const [, , example] = FORMATS.get(name) ?? [];
  return example ? [example("a"), example("b"), example("a".repeat(Math.max(0, length - example("").length)))] : [];
}

/** JSON Schema reads a pattern in Unicode mode, but many patterns in use are valid only without it. */
export function toRegExp(source: string): RegExp | undefined {
  for (const flags of ["u", ""]) {
    try {
      return new RegExp(source, flags);
    } catch {}
  }
  return undefined;
}

/** How long a pattern may backtrack, in milliseconds. */
const PATIENCE = 250;
const patterns = new Map<string, ReturnType<typeof prepare>>();
let timed: { script: Script; context: object } | undefined;

function prepare(source: string) {
  // The time grows with the text's length to the power of the repeats, and doubles with each character if they nest.
  const repeats = source.match(/[*+]|\{\d*,/g)?.length ?? 0;
  const quickUpTo = /\)[*+{]/.test(source) ? 16 : 1e7 ** (1 / (repeats + 1));
  return { pattern: toRegExp(source), quickUpTo, isSlow: false, answers: new Map<string, boolean>() };
}

/** Gives `undefined` for a pattern that is not valid, or that would take too long. */
export function matches(source: string, text: string): boolean | undefined {
  const known = patterns.get(source) ?? prepare(source);
  patterns.set(source, known);
  const { pattern, quickUpTo, isSlow, answers } = known;
  if (!pattern || text.length <= quickUpTo) return pattern?.test(text);
  if (isSlow || answers.has(text)) return answers.get(text);
  timed ??= { script: new Script("pattern.test(text)"), context: createContext() };
  try {
    Object.assign(timed.context, { pattern, text });
    answers.set(text, timed.script.runInContext(timed.context, { timeout: PATIENCE }));
  } catch {
    known.isSlow = true;
  }
  return answers.get(text);
}
