import { isKeyed } from "./json-schema.ts";

type Test = (value: unknown) => boolean;

const TYPES = new Set<unknown>(["object", "array", "string", "number", "integer", "boolean", "null"]);

const isText: Test = (value) => typeof value === "string";
const isType: Test = (value) => TYPES.has(value);
const isFilled: Test = (value) => Array.isArray(value) && value.length > 0;
const isSetOf = (test: Test) => (value: unknown) =>
  Array.isArray(value) && value.every(test) && new Set(value).size === value.length;

const GROUPS: [keywords: string, Test][] = [
  ["type", (value) => isType(value) || (isFilled(value) && isSetOf(isType)(value))],
  ["title description format contentEncoding contentMediaType", isText],
  ["uniqueItems deprecated readOnly writeOnly", (value) => typeof value === "boolean"],
  ["minimum maximum exclusiveMinimum exclusiveMaximum", Number.isFinite],
  ["multipleOf", (value) => Number.isFinite(value) && Number(value) > 0],
  [
    "minLength maxLength minItems maxItems minContains maxContains minProperties maxProperties",
    (value) => Number.isSafeInteger(value) && Number(value) >= 0,
  ],
  ["pattern", isPattern],
  ["const default example", (value) => value !== undefined],
  ["enum examples", isFilled],
  ["required", isSetOf(isText)],
  ["dependentRequired", (value) => isKeyed(value) && Object.values(value).every(isSetOf(isText))],
];

const TESTS = new Map(GROUPS.flatMap(([keywords, test]) => keywords.split(" ").map((key) => [key, test] as const)));

/**
 * Whether this is a well-formed keyword of JSON Schema that holds no other schema. Only those are shown to clients: one
 * bad keyword from another node would make them refuse a whole document, or a whole list of tools.
 */
export const isPlainKeyword = (keyword: string, value: unknown) => TESTS.get(keyword)?.(value) ?? false;

/** Clients compile a pattern with the `u` flag. */
export function isPattern(value: unknown): boolean {
  try {
    return typeof value === "string" && new RegExp(value, "u") instanceof RegExp;
  } catch {
    return false;
  }
}
