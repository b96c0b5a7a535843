import { fieldsOf, problemOf, toPublicError } from "../../core/errors/public-error.ts";
import { invalidParams, refusal } from "../../core/errors/refusals.ts";
import { requestError, tooDeep, tooLarge, unsupported } from "../../core/errors/request-errors.ts";
import type { JsonSchema } from "../../schema/types.ts";
import { anyOf } from "./schemas/combine.ts";
import { referenceTo } from "./schemas/components.ts";

interface Kind {
  /** Its name in `components.responses`. */
  name: string;
  description: string;
  /** An error of this kind. Left alone, a viewer makes up an example with the wrong status. */
  sample: Error;
  headers?: object;
}

const ERRORS = {
  400: {
    name: "BadRequest",
    description: "The request cannot be read, or is past a limit of nesting or of values.",
    sample: tooDeep("query", 64),
  },
  401: {
    name: "Unauthorized",
    description: "The token is missing or not valid.",
    sample: refusal("NO_TOKEN"),
    headers: { "WWW-Authenticate": { schema: { type: "string" } } },
  },
  403: { name: "Forbidden", description: "The caller is not allowed to do this.", sample: refusal("FORBIDDEN") },
  413: { name: "ContentTooLarge", description: "The body is too large.", sample: tooLarge("body", 1024 ** 2) },
  415: {
    name: "UnsupportedMediaType",
    description: "The body is of a type that this route does not read.",
    sample: unsupported("Content-Type", "text/xml", "Send application/json."),
  },
  422: {
    name: "InvalidParams",
    description: "The params are not valid.",
    sample: invalidParams([{ type: "required", field: "name", message: "The 'name' field is required." }]),
  },
  429: {
    name: "TooManyRequests",
    description: "The caller is past the rate limit.",
    sample: requestError("RATE_LIMIT_EXCEEDED", "Rate limit exceeded. Try again in 30 s."),
    headers: { "Retry-After": { description: "Seconds to wait.", schema: { type: "integer" } } },
  },
  500: {
    name: "InternalError",
    description: "The action failed. The cause is logged under the request's ID.",
    sample: new Error(),
  },
  503: {
    name: "Unavailable",
    description: "Authorization could not be decided, or no node is available.",
    sample: refusal("AUTHORIZATION_UNAVAILABLE"),
  },
  default: {
    name: "OtherError",
    description: "Any other error, such as one that the action throws.",
    sample: requestError("NOT_FOUND", "Not found"),
  },
} satisfies Record<string, Kind>;

export const errorResponses = () => Object.fromEntries(Object.values(ERRORS).map(responseOf));

function responseOf({ name, description, sample, headers }: Kind) {
  const error = toPublicError(sample, "0b7c9f5e-4d1a-4c8e-9a52-6f3e2d1b8a47");
  // An action may throw a 422 of its own, with other data.
  const schemaOf = (body: string) =>
    anyOf((error.code === 422 ? [`Validation${body}`, body] : [body]).map(referenceTo));
  const content = {
    "application/json": { schema: schemaOf("Error"), example: fieldsOf(error) },
    "application/problem+json": { schema: schemaOf("Problem"), example: problemOf(error) },
  };
  return [name, { description, headers, content }] as const;
}

/** The statuses with which a route may turn a caller away. */
type Refusals = Record<401 | 403 | 422 | 429 | 503, boolean>;

/** The errors that a client of this operation can meet. */
export function describeErrors(request: { parameters?: object; requestBody?: object }, refusals: Refusals) {
  const hasBody = request.requestBody !== undefined;
  const occurs: Record<keyof typeof ERRORS, boolean> = {
    ...refusals,
    400: hasBody || request.parameters !== undefined,
    413: hasBody,
    415: hasBody,
    500: true,
    default: true,
  };
  const listed = Object.entries(ERRORS).filter(([code]) => occurs[code as keyof typeof occurs]);
  return Object.fromEntries(listed.map(([code, { name }]) => [code, { $ref: `#/components/responses/${name}` }]));
}

const text = (description: string) => ({ type: "string", description });
const status = { type: "integer", minimum: 400, maximum: 599, description: "The HTTP status." };
const kind = { type: ["string", "null"], description: "The kind of error, such as NOT_FOUND." };
const data = { description: "Details. In a 5xx, the requestID under which the cause is logged." };

const error = (details: JsonSchema) => ({
  type: "object",
  properties: { name: { type: "string" }, message: { type: "string" }, code: status, type: kind, data: details },
  required: ["name", "message", "code"],
});

const problem = (details: JsonSchema) => ({
  type: "object",
  properties: {
    type: { type: "string", const: "about:blank" },
    title: { type: "string" },
    status,
    detail: { type: "string" },
    code: kind,
    data: details,
  },
  required: ["type", "status", "detail"],
});

const issues = { type: "array", items: referenceTo("Issue") };

/** The bodies of the gateway's errors: Moleculer's, and that of RFC 9457. */
export const ERROR_SCHEMAS = {
  Error: error(data),
  Problem: problem(data),
  ValidationError: error(issues),
  ValidationProblem: problem(issues),
  Issue: {
    type: "object",
    properties: {
      type: text("The rule that failed, such as required."),
      field: text("Where, such as lines[0].qty."),
      message: { type: "string" },
      expected: {},
    },
    required: ["type", "message"],
  },
};
