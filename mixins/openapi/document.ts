import type { Pause } from "../../core/rebuilding.ts";
import { oncePer } from "../../schema/once-per.ts";
import type { JsonSchema } from "../../schema/types.ts";
import type { ActionOnNode, Gateway, ServedRoute } from "../gateway/protocol.ts";
import { describeErrors, ERROR_SCHEMAS, errorResponses } from "./errors.ts";
import { listOperations, type Operation } from "./operations.ts";
import type { Info } from "./options.ts";
import { describeRequest } from "./request.ts";
import { allOf, anyOf } from "./schemas/combine.ts";
import { type Components, createComponents } from "./schemas/components.ts";
import { disguiseReserved } from "./schemas/keywords.ts";
import { describeSecurity, securitySchemes } from "./security.ts";

const MAX_SUMMARY = 120;

/** An operation as JSON, and all that it was made from. */
interface Written {
  /** The embedded `params` of each node, then their `returns`. */
  schemas: (JsonSchema | undefined)[];
  operation: Operation;
  /** All else, as JSON. */
  facts: string;
  text: string;
}

const toJson = (value: unknown) => JSON.stringify(value, disguiseReserved);

/** An object as JSON, from values that are JSON already. */
function joinJson(entries: [key: string, text: string | undefined][]): string {
  // Added up, since `join` would copy all the text once more at each level of the document.
  let members = "";
  for (const [key, text] of entries)
    if (text !== undefined) members += `${members && ","}${JSON.stringify(key)}:${text}`;
  return `{${members}}`;
}

/**
 * Gives a function that writes the `info`, `tags`, `paths` and `components` of the document, as JSON. It describes anew
 * only the operations that have changed since its last call.
 */
export function documentWriter(info: Info, gateway: Gateway) {
  let last: { embedded: Components["embedded"]; written: Map<string, Written> } | undefined;
  const schemaText = oncePer<object, string>(toJson);
  const factsFor = oncePer((route: ServedRoute) => factsOf(route, gateway));

  return async (routes: readonly ServedRoute[], pause: Pause): Promise<string> => {
    const components = createComponents(last?.embedded);
    const operations = listOperations(routes);
    const written = new Map<string, Written>();
    let secured = gateway.auth !== undefined;

    for (const operation of operations) {
      await pause();
      const facts = factsFor(operation.route);
      written.set(operation.id, writeOperation(operation, facts, components, last?.written.get(operation.id)));
      secured ||= facts.security.length > 0;
    }
    last = { embedded: components.embedded, written };

    const paths = [...Map.groupBy(operations, ({ path }) => path)].map(([path, methods]): [string, string] => [
      path,
      joinJson(methods.map(({ method, id }) => [method, written.get(id)?.text])),
    ]);
    const schemas = Object.entries({ ...components.schemas, ...ERROR_SCHEMAS });
    const shared = joinJson([
      ["schemas", joinJson(schemas.map(([name, schema]) => [name, schemaText(schema)]))],
      ["responses", toJson(errorResponses())],
      ["securitySchemes", secured ? toJson(securitySchemes(gateway)) : undefined],
    ]);
    return joinJson([
      ["info", toJson(info)],
      ["tags", toJson(describeTags(operations))],
      ["paths", joinJson(paths)],
      ["components", shared],
    ]);
  };
}

type Facts = ReturnType<typeof factsOf>;

/** All that an operation's description takes from the nodes, but for their schemas. */
function factsOf(route: ServedRoute, gateway: Gateway) {
  const { onNodes } = route;
  return {
    ...describeSecurity(route, gateway),
    tag: tagOf(onNodes[0]),
    text: onNodes.map(({ definition }) => textOf(definition.description)).find(Boolean),
    mediaTypes: onNodes.map(mediaTypeOf),
    validates: onNodes.some(({ contract, definition }) => contract.params ?? definition.params),
  };
}

function writeOperation(operation: Operation, facts: Facts, components: Components, old?: Written): Written {
  const { onNodes, ...route } = operation.route;
  const open = onNodes.filter(({ access }) => access !== "deny");
  const embedded = (side: "params" | "returns") =>
    open.map(({ contract }) => contract[side] && components.embed(contract[side], `${route.action}.${side}`));
  const [params, results] = [embedded("params"), embedded("returns")];

  const { method, path } = operation;
  const isUnmoved =
    old?.operation.route === operation.route && old.operation.method === method && old.operation.path === path;
  const asJson = isUnmoved ? old.facts : JSON.stringify([{ ...operation, route }, facts]);
  const source = { operation, schemas: [...params, ...results], facts: asJson };
  const isSame = old?.facts === source.facts && old.schemas.length === source.schemas.length;
  if (isSame && old.schemas.every((schema, index) => schema === source.schemas[index])) return { ...old, operation };

  // Nodes may declare the action differently, and any may get the call. So a request has to suit them all.
  const demands = params.filter((schema) => schema !== undefined);
  const request = describeRequest(operation, demands.length > 0 ? allOf(demands) : undefined, components);
  const result = results.includes(undefined) ? undefined : anyOf(results as JsonSchema[]);

  const { tag, text, note, security, refusals, validates } = facts;
  const [firstLine = ""] = text?.split(/\r?\n/, 1) ?? [];
  const described = {
    operationId: operation.id,
    tags: [tag],
    summary: firstLine && firstLine.length <= MAX_SUMMARY ? firstLine : route.action,
    description: [text, note].filter(Boolean).join("\n\n") || undefined,
    security,
    ...request,
    responses: {
      ...(open.length > 0 && describeResults(operation, facts, result)),
      ...describeErrors(request, { ...refusals, 422: validates, 429: route.rateLimited }),
    },
  };
  return { ...source, text: toJson(described) };
}

function describeTags(operations: Operation[]) {
  const onNodes = operations.map(({ route }) => route.onNodes[0]);
  const descriptions = new Map(onNodes.map((onNode) => [tagOf(onNode), onNode.service.metadata.description]));
  return [...descriptions.keys()].sort().map((name) => ({ name, description: textOf(descriptions.get(name)) }));
}

const tagOf = ({ service }: ActionOnNode) => service.fullName;

const textOf = (value: unknown) => (typeof value === "string" ? value.trim() : undefined);

/** The responses of a call that succeeds. `result` is absent if the action does not say what it returns. */
function describeResults({ method, route }: Operation, { mediaTypes }: Facts, result: JsonSchema | undefined) {
  const isList = route.kind === "multipart" && !route.singleFile;
  const schema = isList ? { type: "array", items: result ?? {} } : result;
  const content = method === "head" ? undefined : contentOf(mediaTypes, schema);
  return {
    200: { description: isList ? "The result for each file, in their order." : "The action's result.", content },
    // `ctx.meta.$statusCode` is set while the action runs, so no contract tells it.
    "2XX": { description: "The result, if the action sets another status, such as 201.", content },
  };
}

function contentOf(declared: (string | undefined)[], schema: JsonSchema | undefined) {
  // Without `returns`, the result may be a stream or a buffer of any type.
  const types = declared.flatMap((type) => type ?? (schema ? ["application/json"] : ["application/json", "*/*"]));
  return Object.fromEntries(types.map((type) => [type, schema && /[/+]json$/.test(type) ? { schema } : {}]));
}

/** The type that an action declares in moleculer-web's `responseType` or `responseHeaders`. */
function mediaTypeOf({ definition: { responseType, responseHeaders } }: ActionOnNode): string | undefined {
  const declared: unknown = responseType ?? Object(responseHeaders)["Content-Type"];
  return typeof declared === "string" ? /^[\w.+-]+\/[\w.+-]+/.exec(declared)?.[0].toLowerCase() : undefined;
}
