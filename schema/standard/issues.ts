import type { StandardSchemaV1 } from "@standard-schema/spec";
import { fieldAt } from "../fastest/runtime/path.ts";
import type { Issue } from "../types.ts";

export type Result = StandardSchemaV1.Result<unknown>;
export type Validate = (value: unknown) => Result | Promise<Result>;

/** What Zod, Valibot and ArkType add to a standard issue, as far as it is used here. */
export interface LibraryIssue extends StandardSchemaV1.Issue {
  code?: unknown;
  type?: unknown;
  expected?: unknown;
  /** The value in words, as it stands in the message: `received` from Valibot, `actual` from ArkType. */
  received?: unknown;
  actual?: unknown;
  /** What the branches of a union found: `issues` from Valibot, `errors` from ArkType. */
  issues?: unknown;
  errors?: unknown;
  /** Zod's bounds and choices. */
  minimum?: unknown;
  maximum?: unknown;
  divisor?: unknown;
  values?: unknown;
}

export function keysOf(issue: StandardSchemaV1.Issue): PropertyKey[] {
  return Array.from(issue.path ?? [], (step) => (typeof step === "object" && step !== null ? step.key : step));
}

export function valueAt(input: unknown, keys: PropertyKey[]): unknown {
  return keys.reduce((value, key) => (value as Record<PropertyKey, unknown> | undefined)?.[key], input);
}

export function branchIssues(issue: LibraryIssue): LibraryIssue[] {
  const nested = issue.issues ?? issue.errors;
  return Array.isArray(nested) ? nested : [];
}

/** An issue of any library in our shape. Its `type` is the library's own code. */
export function toIssue(issue: LibraryIssue, input: unknown): Issue {
  const keys = keysOf(issue);
  const field = fieldAt(keys);
  const actual = valueAt(input, keys);
  const code = issue.code ?? issue.type;
  const bound = issue.expected ?? issue.minimum ?? issue.maximum ?? issue.divisor ?? issue.values;
  return {
    type: typeof code === "string" ? code : "invalid",
    field,
    message: withoutValue(issue.message, issue, actual),
    ...(bound != null && { expected: serializable(bound, issue) }),
    actual,
  };
}

/** Issues travel as JSON, which has no big integers. ArkType's `expected` is text that can quote the value. */
function serializable(expected: unknown, issue: LibraryIssue): unknown {
  if (Array.isArray(expected)) return expected.map((member) => serializable(member, issue));
  if (typeof expected === "string") return withoutValue(expected, issue, undefined);
  return typeof expected === "bigint" ? String(expected) : expected;
}

const shownValues = (issue: LibraryIssue): unknown[] => [
  issue.received ?? issue.actual,
  ...branchIssues(issue).flatMap(shownValues),
];

/** A gateway shows messages to clients and logs them, so the value stays in `actual` alone. */
function withoutValue(message: string, issue: LibraryIssue, actual: unknown): string {
  let text = message;
  // A union of 600 branches shows the same value 600 times, and to read a long one is to copy it.
  const done = new Set(["missing"]);
  for (const shown of shownValues(issue)) {
    if (typeof shown !== "string" || shown.length > text.length || done.has(shown)) continue;
    done.add(shown);
    for (const phrase of [` but received ${shown}`, `: Received ${shown}`, ` (was ${shown})`, ` (${shown})`]) {
      text = text.replaceAll(phrase, "");
    }
  }
  if (typeof actual !== "string" || actual === "") return text;
  // Translations and other libraries word it in their own way, but they quote it.
  const quotations = [JSON.stringify(actual), `"${actual}"`, `'${actual}'`];
  return quotations.reduce((rest, quoted) => rest.replaceAll(quoted, "the value"), text);
}
