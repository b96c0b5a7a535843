import { isPlainObject } from "../schema/plain-object.ts";

/**
 * A deep copy of the plain objects, lists and dates in `value`. Class instances and functions, on which
 * `structuredClone` throws or loses the prototype, are shared.
 */
export function copyData<T>(value: T): T {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copyData) as T;
  if (value instanceof Date) return new Date(value) as T;
  if (!isPlainObject(value)) return value;
  const copy: Record<string, unknown> = { ...value };
  for (const key of Object.keys(copy)) if (typeof copy[key] === "object") copy[key] = copyData(copy[key]);
  return copy as T;
}
