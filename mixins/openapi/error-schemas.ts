import type { JsonSchema } from "../../schema/types.ts";
import { referenceTo } from "./schemas/components.ts";

const text = (description: string) => ({ type: "string", description });
const status = { type: "integer", minimum: 400, maximum: 599, description: "The HTTP status." };
const kind = { type: ["string", "null"], description: "The kind of error, such as NOT_FOUND." };
const data = { description: "Details. In a 5xx, the requestID under which the cause is logged." };

const object = (properties: Record<string, JsonSchema>, required: string[]) => ({
  type: "object",
  properties,
  required,
});

const error = (details: JsonSchema) =>
  object({ name: { type: "string" }, message: { type: "string" }, code: status, type: kind, data: details }, [
    "name",
    "message",
    "code",
  ]);

const problem = (details: JsonSchema) =>
  object(
    {
      type: { type: "string", const: "about:blank" },
      title: { type: "string" },
      status,
      detail: { type: "string" },
      code: kind,
      data: details,
    },
    ["type", "status", "detail"],
  );

const issues = { type: "array", items: referenceTo("Issue") };

/** The bodies of the gateway's errors: Moleculer's, and that of RFC 9457. */
export const ERROR_SCHEMAS = {
  Error: error(data),
  Problem: problem(data),
  ValidationError: error(issues),
  ValidationProblem: problem(issues),
  Issue: object(
    {
      type: text("The rule that failed, such as required."),
      field: text("Where, such as lines[0].qty."),
      message: { type: "string" },
      expected: {},
    },
    ["type", "message"],
  ),
};
