import { Draft } from "../draft.ts";
import { parseIsoDate } from "../iso-date.ts";
import { setOwn } from "../plain-object.ts";
import { branchIssues, keysOf, type LibraryIssue, valueAt } from "./issues.ts";

/** ArkType asks for "an object" where a union is told apart by type, as in `Date | null`. */
const WANTS_DATE = /\bDate\b|\ban object\b/;

/**
 * A copy of the input with a `Date` wherever the issues ask for one and find ISO 8601 text, which is how a `Date`
 * travels in JSON. `undefined` if there is no such place.
 */
export function withRevivedDates(input: unknown, issues: readonly LibraryIssue[]): { value: unknown } | undefined {
  // The box gives the input itself a place to be replaced in.
  let draft: Draft<{ value: unknown }> | undefined;

  function revive(issue: LibraryIssue, base: PropertyKey[]): void {
    const keys = [...base, ...keysOf(issue)];
    // Valibot's branches count their paths from the union, ArkType's from the root.
    for (const branch of branchIssues(issue)) revive(branch, issue.issues ? keys : base);

    const text = valueAt(input, keys);
    const date = typeof text === "string" && WANTS_DATE.test(String(issue.expected)) && parseIsoDate(text);
    if (!date) return;
    draft ??= new Draft({ value: input });
    const path = ["value", ...keys];
    const holder = valueAt(draft.value, path.slice(0, -1));
    if (draft.holds(holder)) setOwn(holder as object, path.at(-1) as PropertyKey, date);
  }

  for (const issue of issues) revive(issue, []);
  return draft?.value;
}
