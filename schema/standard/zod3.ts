import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { LibraryIssue, Validate } from "./issues.ts";

interface Zod3 {
  "~validate": Validate;
  _parse(input: { parent: { common: { issues: LibraryIssue[] } } }): unknown;
}

/** A date or a bigint that came as JSON is found by its issue, so valid input can have any number of these. */
const MAY_BE_REVIVED = new Set<unknown>(["date", "bigint"]);

const ENOUGH = new Error("There are enough issues.");

/**
 * Zod 3 adds each final issue to one list. A stand-in for the schema watches that list, and leaves Zod's loops once it
 * is long enough. The branches of a union have lists of their own, which are out of its reach.
 */
export function compileZod3(schema: StandardSchemaV1, maxIssues: number): Validate | undefined {
  const source = schema as Partial<Zod3>;
  const parse = source._parse?.bind(source);
  if (!parse || !source["~validate"]) return undefined;

  const standIn = Object.create(source) as Zod3;
  standIn._parse = (input) => {
    const { issues } = input.parent.common;
    let faults = 0;
    issues.push = (...added) => {
      if (faults >= maxIssues) throw ENOUGH;
      for (const issue of added) if (!MAY_BE_REVIVED.has(issue.expected)) faults++;
      return Array.prototype.push.apply(issues, added);
    };
    try {
      const result = parse(input);
      return result instanceof Promise ? result.catch(abort) : result;
    } catch (error) {
      return abort(error);
    }
  };
  return (value) => standIn["~validate"](value);
}

function abort(error: unknown): object {
  if (error !== ENOUGH) throw error;
  return { status: "aborted" };
}
