import { FILE_KEYS } from "../../core/moleculer/uploads.ts";
import { takeName } from "../../core/unused-name.ts";
import type { JsonSchema } from "../../schema/types.ts";
import type { ServedRoute } from "../gateway/protocol.ts";
import type { Operation } from "./operations.ts";
import type { Components } from "./schemas/components.ts";
import { isReserved } from "./schemas/keywords.ts";
import { type Field, type Outliner, outliner } from "./schemas/outline.ts";
import { BRACKETED, pathParameters, queryParameters, type TextField, textFields } from "./text-fields.ts";

/** Where an action's params go in a request. */
interface Placement {
  path: Field[];
  query?: { fields: Field[]; others?: JsonSchema };
  body?: RequestBody;
}

const BODY_METHODS = new Set(["post", "put", "patch"]);

/** The params of an action behind `mergeParams: false`. */
const SOURCES = ["params", "query", "body"];

/** The parameters and body of an operation. `params` is absent if the action does not say what it takes. */
export function describeRequest(operation: Operation, params: JsonSchema | undefined, components: Components) {
  const outline = outliner(components);
  const { path, query, body } = (operation.route.mergeParams ? placeMerged : placeApart)(operation, params, outline);
  const parameters = [...pathParameters(operation, path, outline), ...(query ? queryParameters(query, outline) : [])];
  return { parameters: parameters.length > 0 ? parameters : undefined, requestBody: body };
}

/** The gateway takes a field from anywhere. What the path lacks is put in the body if the method has one. */
function placeMerged(operation: Operation, params: JsonSchema | undefined, outline: Outliner): Placement {
  const { method, route, slots } = operation;
  const whole = outline(params ?? { type: "object" });
  const path = whole.fields;
  const supplied = [...slots.map(({ key }) => key), ...(route.kind === "json" ? [] : FILE_KEYS)];
  const fields = whole.fields.filter(({ name }) => !supplied.includes(name));
  const query = { fields, others: params && whole.others };

  if (route.kind === "multipart") return { path, body: multipartBody(route, fields, outline) };
  if (route.kind === "stream") return { path, query, body: STREAM_BODY };
  const types = route.bodyTypes.filter(hasFields);
  // Only a body can be a list or a scalar.
  if (params && !whole.object) return { path, body: parsedBody(types, params, true, outline) };
  if (!BODY_METHODS.has(method) || types.length === 0) return { path, query };

  const schema = params && supplied.length === 0 ? params : whole.without(supplied);
  const rest = outline(schema);
  if (rest.fields.length === 0 && !rest.others && !rest.list) return { path };
  return { path, body: parsedBody(types, schema, !rest.mayBeEmpty, outline) };
}

/** With `mergeParams: false`, each part of the request has a schema of its own. */
function placeApart({ method, route }: Operation, params: JsonSchema | undefined, outline: Outliner): Placement {
  const { fields } = outline(params ?? {});
  const [path, query, body] = SOURCES.map((key) => fields.find(({ name }) => name === key));
  const placed = { path: outline(path?.schema ?? {}).fields, query: query && outline(query.schema) };

  if (route.kind === "stream") return { ...placed, body: STREAM_BODY };
  if (route.kind === "multipart") {
    // The fields of an upload's form arrive beside the three, not in `body`.
    const form = fields.filter(({ name }) => ![...SOURCES, ...FILE_KEYS].includes(name));
    return { ...placed, body: multipartBody(route, form, outline) };
  }
  const required = body?.required ?? false;
  if (!required && !BODY_METHODS.has(method)) return placed;
  return { ...placed, body: parsedBody(route.bodyTypes, body?.schema ?? {}, required, outline) };
}

interface RequestBody {
  description?: string;
  required: boolean;
  content: Record<string, { schema: JsonSchema; encoding?: object }>;
}

const FORM = "application/x-www-form-urlencoded";
const BYTES = { type: "string", format: "binary", contentMediaType: "application/octet-stream" };

const isJson = (type: string) => /json/i.test(type);

/** Whether a body of this type gives fields, which can be merged with the path and the query. */
const hasFields = (type: string) => isJson(type) || type === FORM;

/** A body that the gateway parses, in each of the route's types that can spell it. */
function parsedBody(types: string[], schema: JsonSchema, required: boolean, outline: Outliner) {
  const { object, list, scalar, fields } = outline(schema);
  const content: RequestBody["content"] = {};
  for (const type of types.filter((name) => name.includes("/"))) {
    if (isJson(type)) content[type] = { schema };
    else if (type === FORM && object) content[type] = formOf(textFields(fields, outline, true));
    else if (type.startsWith("text/") && scalar) content[type] = { schema: { type: "string" } };
    else if (object && list && scalar) content[type] = { schema: BYTES };
  }
  return Object.keys(content).length > 0 ? { required, content } : undefined;
}

const STREAM_BODY: RequestBody = {
  description: "The bytes to upload, of any type.",
  required: true,
  content: { "application/octet-stream": { schema: BYTES } },
};

function multipartBody({ singleFile }: ServedRoute, fields: Field[], outline: Outliner): RequestBody {
  const texts = textFields(fields, outline, true);
  const name = takeName("file", new Set(texts.map((field) => field.name)));
  const file = { name, required: true, schema: singleFile ? BYTES : { type: "array", items: BYTES, minItems: 1 } };
  return {
    description: texts.length > 0 ? "Send the other fields before any file." : undefined,
    required: true,
    content: { "multipart/form-data": formOf([...texts, file]) },
  };
}

function formOf(fields: TextField[]): RequestBody["content"][string] {
  const required = fields.filter((field) => field.required).map(({ name }) => name);
  const bracketed = fields
    .filter((field) => field.bracketed && !isReserved(field.name))
    .map(({ name }) => [name, BRACKETED]);
  const properties = Object.fromEntries(fields.map(({ name, schema }) => [name, schema]));
  return {
    schema: { type: "object", properties, required: required.length > 0 ? required : undefined },
    encoding: bracketed.length > 0 ? Object.fromEntries(bracketed) : undefined,
  };
}
