import { reviveBigint } from "../digits.ts";
import { Draft } from "../draft.ts";
import { parseIsoDate } from "../iso-date.ts";
import { setOwn } from "../plain-object.ts";
import { branchIssues, keysOf, type LibraryIssue, valueAt } from "./issues.ts";

/**
 * A copy of the input with a `Date` wherever the issues ask for one and find ISO 8601 text, which is how a `Date`
 * travels in JSON, and likewise with a `bigint` for its digits. `undefined` if there is no such place.
 */
export function withRevivedValues(
  schema: object,
  input: unknown,
  issues: readonly LibraryIssue[],
): { value: unknown } | undefined {
  // The box gives the input itself a place to be replaced in.
  let draft: Draft<{ value: unknown }> | undefined;

  function revive(issue: LibraryIssue, base: PropertyKey[]): void {
    const keys = [...base, ...keysOf(issue)];
    // Valibot's branches count their paths from the union, ArkType's from the root.
    for (const branch of branchIssues(issue)) revive(branch, issue.issues ? keys : base);

    const text = valueAt(input, keys);
    const date = typeof text === "string" && parseIsoDate(text);
    const wantsBigint = /\bbigint\b/.test(String(issue.expected));
    const revived = date && wantsDate(schema, issue, keys) ? date : wantsBigint ? reviveBigint(text) : text;
    if (Object.is(revived, text)) return;
    draft ??= new Draft({ value: input });
    const path = ["value", ...keys];
    const holder = valueAt(draft.value, path.slice(0, -1));
    if (draft.holds(holder)) setOwn(holder as object, path.at(-1) as PropertyKey, revived);
  }

  for (const issue of issues) revive(issue, []);
  return draft?.value;
}

function wantsDate(schema: object, issue: LibraryIssue, keys: PropertyKey[]): boolean {
  if (issue.code !== "discriminant") return /\bDate\b|^date$/.test(String(issue.expected));
  // For `Date | null`, ArkType only asks for "an object or null". The type at that path tells which object.
  try {
    const { expression } = (schema as { get(...keys: PropertyKey[]): { expression: string } }).get(...keys);
    return expression.split(" | ").some((branch) => /^Date\b(?!\[)/.test(branch));
  } catch {
    return false;
  }
}
