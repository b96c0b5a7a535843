import type { JsonSchema } from "../../schema/types.ts";
import type { ServedRoute } from "../gateway/types.ts";
import type { RequestDescription } from "./request/index.ts";
import { anyOf } from "./schemas/combine.ts";
import { referenceTo } from "./schemas/components.ts";
import type { Refusals } from "./security.ts";

const text = (description: string) => ({ type: "string", description });
const status = { type: "integer", minimum: 400, maximum: 599, description: "The HTTP status." };
const kind = { type: ["string", "null"], description: "The kind of error, such as NOT_FOUND." };
const data = { description: "Details. In a 5xx, the requestID under which the cause is logged." };

const object = (properties: Record<string, JsonSchema>, ...required: string[]) => ({
  type: "object",
  properties,
  required,
});

const error = (details: JsonSchema) =>
  object(
    { name: { type: "string" }, message: { type: "string" }, code: status, type: kind, data: details },
    ...["name", "message", "code"],
  );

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
    ...["type", "status", "detail"],
  );

const issues = { type: "array", items: referenceTo("Issue") };

const schemas = {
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
    ...["type", "message"],
  ),
};

function response(description: string, headers?: object, prefixes = [""]) {
  const body = (name: string) => ({ schema: anyOf(prefixes.map((prefix) => referenceTo(prefix + name))) });
  const content = { "application/json": body("Error"), "application/problem+json": body("Problem") };
  return { description, headers, content };
}

const challenge = { "WWW-Authenticate": { schema: { type: "string" } } };
const retryAfter = { "Retry-After": { description: "Seconds to wait.", schema: { type: "integer" } } };

const RESPONSES = {
  400: ["BadRequest", response("The request cannot be read, or is past a limit of nesting or of values.")],
  401: ["Unauthorized", response("The token is missing or not valid.", challenge)],
  403: ["Forbidden", response("The caller is not allowed to do this.")],
  413: ["ContentTooLarge", response("The body is larger than the limit.")],
  415: ["UnsupportedMediaType", response("The body is of a type that this route does not read.")],
  // An action may throw a 422 of its own, with other data.
  422: ["InvalidParams", response("The params are not valid.", undefined, ["Validation", ""])],
  429: ["TooManyRequests", response("The caller is past the rate limit.", retryAfter)],
  500: ["InternalError", response("The action failed. The cause is logged under the request's ID.")],
  503: ["AuthorizationUnavailable", response("Authorization could not be decided, or no node is available.")],
  default: ["OtherError", response("Any other error, such as one that the action throws.")],
} as const;

export const ERROR_COMPONENTS = { schemas, responses: Object.fromEntries(Object.values<Entry>(RESPONSES)) };

type Entry = readonly [name: string, response: object];

/** The errors that a client of this operation can meet. */
export function describeErrors(route: ServedRoute, request: RequestDescription, refusals: Refusals) {
  const hasBody = request.requestBody !== undefined;
  const occurs: Record<keyof typeof RESPONSES, boolean> = {
    ...refusals,
    400: hasBody || request.parameters !== undefined,
    413: hasBody,
    415: hasBody,
    422: route.releases.some(({ contract, definition }) => contract.params ?? definition.params),
    429: route.rateLimited,
    500: true,
    default: true,
  };
  const listed = Object.entries<Entry>(RESPONSES).filter(([code]) => occurs[code as keyof typeof occurs]);
  return Object.fromEntries(listed.map(([code, [name]]) => [code, { $ref: `#/components/responses/${name}` }]));
}
