import { losesDigits } from "../../digits.ts";
import type { Rule } from "../tree/rule.ts";

// JavaScript's own conversions throw on a symbol, on `{ "toString": 1 }` and on very deep lists. These do not.

/** A whole number that would lose digits is not a number. */
export function toNumber(value: unknown): number {
  try {
    const number = Number(value);
    return Math.abs(number) > Number.MAX_SAFE_INTEGER && losesDigits(String(value)) ? Number.NaN : number;
  } catch {
    return Number.NaN;
  }
}

/** Gives back as it is a value that has no text. */
export function toText(value: unknown): unknown {
  try {
    return String(value);
  } catch {
    return value;
  }
}

/** What `convert` makes of a value: numeric text counts as a timestamp. */
export function toDate(value: unknown): Date {
  if (value instanceof Date) return value;
  try {
    const isTimestamp = Boolean((value as string).length) && !Number.isNaN(Number(value));
    return new Date(isTimestamp ? Number(value) : (value as string));
  } catch {
    return new Date(Number.NaN);
  }
}

export function toBoolean(value: unknown): unknown {
  if (value === 1 || value === "true" || value === "1" || value === "on") return true;
  return value === 0 || value === "false" || value === "0" || value === "off" ? false : value;
}

export function looselyEqual(left: unknown, right: unknown): boolean {
  try {
    // oxlint-disable-next-line eqeqeq -- This is what the `equal` rule means without `strict`.
    return left == right;
  } catch {
    return false;
  }
}

type MethodCall = [method: keyof string & string, ...parameters: unknown[]];

/** The sanitizers of a string, in the order in which they run. Each is a method of strings, with its arguments. */
export function sanitizersOf(rule: Rule<"string">): MethodCall[] {
  const calls: (false | MethodCall)[] = [
    rule.trim && ["trim"],
    rule.trimLeft && ["trimStart"],
    rule.trimRight && ["trimEnd"],
    rule.padStart !== undefined && ["padStart", rule.padStart, rule.padChar],
    rule.padEnd !== undefined && ["padEnd", rule.padEnd, rule.padChar],
    rule.lowercase && ["toLowerCase"],
    rule.uppercase && ["toUpperCase"],
    rule.localeLowercase && ["toLocaleLowerCase"],
    rule.localeUppercase && ["toLocaleUpperCase"],
  ];
  return calls.filter((call) => call !== false);
}
