import { mapIn } from "../../../schema/json-schema.ts";
import type { JsonSchema } from "../../../schema/types.ts";

const json = (value: unknown) => JSON.stringify(value);

/** How a description says a keyword. One that is not here is given by its name and value. */
const SENTENCES = new Map<string, (value: unknown) => string>([
  ["minimum", (value) => `At least ${json(value)}.`],
  ["maximum", (value) => `At most ${json(value)}.`],
  ["exclusiveMinimum", (value) => `Greater than ${json(value)}.`],
  ["exclusiveMaximum", (value) => `Less than ${json(value)}.`],
  ["multipleOf", (value) => `A multiple of ${json(value)}.`],
  ["pattern", (value) => `Must match /${String(value)}/`],
  ["format", (value) => `Format: ${String(value)}.`],
  ["enum", (value) => `One of: ${(value as unknown[]).map(json).join(", ")}.`],
  ["uniqueItems", (value) => (value ? "No item may repeat." : "")],
  ["prefixItems", (value) => `The first items, in order: ${json(value)}`],
  ["propertyNames", (value) => `Each property's name: ${json(value)}`],
  ["additionalProperties", (value) => (value ? `Each other property: ${json(value)}` : "No other properties.")],
]);

/** Keeps the keywords that `keeps` accepts, and says the others in the description, where a model still reads them. */
export function moveIntoWords(schema: JsonSchema, keeps: (keyword: string, value: unknown) => boolean): JsonSchema {
  const { description, ...keywords } = schema;
  const kept: JsonSchema = {};
  const lines = [description];
  for (const [keyword, value] of Object.entries(keywords)) {
    if (value === undefined) continue;
    if (keeps(keyword, value)) kept[keyword] = value;
    else if (!saysNothing(keyword, value)) lines.push(SENTENCES.get(keyword)?.(value) ?? `${keyword}: ${json(value)}`);
  }
  const text = lines.filter(Boolean).join("\n");
  return text ? { ...kept, description: text } : kept;
}

/** Zod gives every integer the bounds of a safe one. */
const saysNothing = (keyword: string, value: unknown) =>
  (keyword === "minimum" && value === Number.MIN_SAFE_INTEGER) ||
  (keyword === "maximum" && value === Number.MAX_SAFE_INTEGER) ||
  (keyword === "additionalProperties" && json(value) === "{}");

/** The `properties` of a simplified schema, with each one changed. */
export const mapSchemas = (properties: unknown, change: (part: JsonSchema, name: string) => JsonSchema) =>
  Object.fromEntries(Object.entries(mapIn(properties)).map(([name, part]) => [name, change(part as JsonSchema, name)]));
