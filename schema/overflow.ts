import type { Check, CheckResult } from "./types.ts";

export function isStackOverflow(error: unknown): boolean {
  return error instanceof Error && /^(?:Maximum call stack|too much recursion)/.test(error.message);
}

/** A check that gives an issue for a value on which `check` runs out of stack. */
export function refusingOverflow(check: Check): Check {
  return (value, meta) => {
    try {
      const result = check(value, meta);
      return result instanceof Promise ? result.catch(refuse) : result;
    } catch (error) {
      return refuse(error);
    }
  };
}

function refuse(error: unknown): CheckResult {
  if (!isStackOverflow(error)) throw error;
  return { issues: [{ type: "maxDepth", message: "The value is too deeply nested, or has too many faults to list." }] };
}
