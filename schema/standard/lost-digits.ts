import type { StandardSchemaV1 } from "@standard-schema/spec";
import { losesDigits } from "../digits.ts";
import { fieldAt } from "../fastest/runtime/path.ts";
import type { Check, CheckResult, Issue } from "../types.ts";
import { isZod4 } from "./zod.ts";
import { holds, type Schema } from "./zod-tree.ts";

/** Keeps the walk within the stack. A gateway lets nothing deeper through. */
const MAX_DEPTH = 1000;

/**
 * Refuses a value in which the schema's own conversion, such as `z.coerce.number()`, has rounded a whole number. The
 * conversion may be any function, so this compares what went in with what came out.
 */
export function refusingLostDigits(schema: StandardSchemaV1, check: Check): Check {
  const converts = ({ _zod: { def } }: Schema) => "coerce" in def || "transform" in def;
  if (isZod4(schema) && !holds(schema, converts)) return check;

  return (input, meta) => {
    const compare = (result: CheckResult): CheckResult => {
      const keys = result.issues ? undefined : findRounded(input, result.value, new Set(), 0);
      return keys ? { issues: [lostDigits(keys)] } : result;
    };
    const result = check(input, meta);
    return "then" in result ? Promise.resolve(result).then(compare) : compare(result);
  };
}

/** The path of the first whole number that came out with other digits than it was sent with. */
function findRounded(sent: unknown, got: unknown, seen: Set<unknown>, depth: number): (string | number)[] | undefined {
  if (sent === got) return undefined;
  if (typeof got === "number") {
    if (Math.abs(got) <= Number.MAX_SAFE_INTEGER || (typeof sent !== "string" && typeof sent !== "bigint")) return;
    return Number(sent) === got && losesDigits(String(sent)) ? [] : undefined;
  }
  // A number of this size stands for many whole numbers, so it cannot say which bigint was meant.
  if (typeof got === "bigint")
    return typeof sent === "number" && Math.abs(sent) > Number.MAX_SAFE_INTEGER ? [] : undefined;
  if (!isContainer(got) || depth > MAX_DEPTH || seen.has(got)) return undefined;
  // A list that was split from text, as `1,2` is.
  const members = typeof sent === "string" && Array.isArray(got) ? sent.split(/[\s,;|]+/) : sent;
  if (!isContainer(members)) return undefined;
  seen.add(got);
  for (const key of Array.isArray(got) ? got.keys() : Object.keys(got)) {
    const rest = findRounded(members[key], got[key], seen, depth + 1);
    if (rest) return [key, ...rest];
  }
  return undefined;
}

const isContainer = (value: unknown): value is Record<string | number, unknown> =>
  typeof value === "object" && value !== null && !ArrayBuffer.isView(value);

function lostDigits(keys: (string | number)[]): Issue {
  const field = fieldAt(keys);
  const subject = field === undefined ? "The value" : `The '${field}' field`;
  return { type: "number", field, message: `${subject} has more digits than a number can hold.` };
}
