import { invalidParams } from "../../../../core/errors/refusals.ts";
import { forbiddenKey, requestError } from "../../../../core/errors/request-errors.ts";
import { HAS_TEXT } from "../../../../schema/text/from-text.ts";
import type { Limits } from "../../options.ts";
import type { ActionOnNode } from "../../protocol.ts";
import { type Alias, type Request, SEGMENTS } from "../moleculer-web.ts";
import { isForm, isWholeBody } from "./body-parsers.ts";
import { converterOf } from "./declared.ts";
import { parseQuery } from "./parse-form.ts";

type Fields = Record<string, unknown>;

/** The key of a request that holds those of its params that came as text: from the path, the query or a form. */
const TEXT = Symbol("text");
/** For a body that is a JSON list or scalar: the members that the params had before any hook ran. */
const WHOLE_BODY = Symbol("wholeBody");
type Sourced = Request & { [TEXT]?: Fields; [WHOLE_BODY]?: Fields };

export function readQuery(req: Request, url: string, limits: Limits): void {
  if (Object.hasOwn(req, "query")) return;
  const mark = url.indexOf("?");
  const options = req.$service.settings.qsOptions;
  const value = mark === -1 ? {} : parseQuery(url.slice(mark + 1), limits, options);
  // Express 5 has a getter, whose parser knows no nesting and drops what is past its limit.
  if ("query" in req) Object.defineProperty(req, "query", { value, writable: true, configurable: true });
  else (req as Request).query = value;
}

/**
 * Sets `req.$params`, for hooks to read and change. The path wins over the query, and the query over the body.
 * `Object.assign` is used throughout: several spreads into one object cost many times as much.
 */
export function gatherParams(req: Sourced, merge: boolean): void {
  const { body, query } = req;
  const path = pathParams(req);
  const isFields = typeof body === "object" && body !== null && !Array.isArray(body) && !Buffer.isBuffer(body);
  const form = isFields && isForm(req) ? (body as Fields) : undefined;
  if (!merge) {
    req.$params = req.$alias ? { body, query, params: path ?? {} } : { body, query };
    req[TEXT] = { body: form, query, params: path };
    return;
  }
  // Our own parsers refuse this key, but a middleware may have parsed the body.
  if (isFields && Object.hasOwn(body, "__proto__")) throw forbiddenKey("body");
  const text = form || hasKeys(query) ? Object.assign({}, form, query, path) : path;
  req[TEXT] = text;
  if (!isWholeBody(req)) {
    req.$params = Object.assign({}, isFields ? body : undefined, text);
    return;
  }
  const members: Fields = Object.assign({}, Array.isArray(body) ? body : undefined, text);
  req[WHOLE_BODY] = members;
  req.$params = text ? { ...members } : body;
}

/** The params for one node: what came as text, and no hook has replaced, in the types of its contract. */
export function convertParams(req: Sourced, given: unknown, onNode: ActionOnNode, form?: Fields): unknown {
  const params = req[WHOLE_BODY] ? paramsOfWholeBody(req, given, onNode) : given;
  const text = form ? Object.assign({}, form, req[TEXT]) : req[TEXT];
  if (!text || typeof params !== "object" || params === null) return params;
  const sent = (form ? Object.assign({}, form, params) : params) as Fields;
  const unchanged: Fields = {};
  for (const key in text) if (text[key] !== undefined && sent[key] === text[key]) unchanged[key] = text[key];

  const { value, issues } = converterOf(onNode)(unchanged);
  if (issues) throw invalidParams(issues.map((issue) => ({ ...issue, action: onNode.name })));
  // `req.$params` stays as it is, for a retry on another node.
  let result = sent;
  for (const key in unchanged) {
    if (value[key] === unchanged[key]) continue;
    if (result === sent) result = Object.assign({}, sent);
    if (Object.hasOwn(value, key)) result[key] = value[key];
    // A blank such as `?page=` counts as not sent, so the body's value for that key holds.
    else if (saysOtherwise(req.body, key, unchanged[key])) result[key] = req.body[key];
    else delete result[key];
  }
  return HAS_TEXT in value ? Object.assign({}, result, { [HAS_TEXT]: true }) : result;
}

/** Lets hooks see the body's value where a blank in the query, which the schema takes for absent, would hide it. */
export function settleBlanks(req: Sourced, onNode: ActionOnNode): void {
  for (const [key, text] of Object.entries(req[TEXT] ?? {})) {
    if (!saysOtherwise(req.body, key, text)) continue;
    const { value } = converterOf(onNode)({ [key]: text });
    if (!value || Object.hasOwn(value, key)) continue;
    (req.$params as Fields)[key] = req.body[key];
    delete req[TEXT]?.[key];
  }
}

function saysOtherwise(body: unknown, key: string, blank: unknown): body is Fields {
  return Object.hasOwn(Object(body), key) && (body as Fields)[key] !== blank;
}

/** A JSON list or scalar cannot be merged with anything. It has to be the params by itself, unless a hook made them. */
function paramsOfWholeBody(req: Sourced, params: unknown, { contract }: ActionOnNode): unknown {
  const wantsObject = (contract.params?.type ?? (contract.params ? "any" : "object")) === "object";
  const isSame = (a: object, b: Fields) =>
    Object.keys(a).length === Object.keys(b).length && Object.entries(a).every(([key, value]) => b[key] === value);
  if (params === req.body && Array.isArray(params)) {
    // A hook has added a member to the list, as it would to moleculer-web's object.
    return wantsObject && Object.keys(params).length > params.length ? Object.assign({}, params) : params;
  }
  if (req[TEXT] && isSame(req[WHOLE_BODY] as Fields, Object(params))) {
    throw requestError("INVALID_BODY", "The body must be a JSON object, to be merged with the path and the query.");
  }
  if (params === req.body && wantsObject) throw requestError("INVALID_BODY", "The body must be a JSON object.");
  return params;
}

function pathParams({ $alias: alias, parsedUrl: path }: Request): Fields | undefined {
  if (!alias?.keys.length) return undefined;
  const names = alias[SEGMENTS];
  if (!names) return matchedParams(alias, path);
  const params: Fields = {};
  for (let index = 1, start = 1; index < names.length; index++) {
    const end = index === names.length - 1 ? path.length : path.indexOf("/", start);
    const name = names[index];
    if (name) params[name] = decodePath(path.slice(start, end));
    start = end + 1;
  }
  return params;
}

/** On moleculer-web 0.10, a param that repeats is a list. */
function matchedParams({ re, keys }: Alias, path: string): Fields | undefined {
  const match = re.exec(path) ?? [];
  const params: Fields = {};
  for (const [index, { name, repeat, delimiter = "/" }] of keys.entries()) {
    const text = decodePath(match[index + 1] ?? "");
    if (text) params[name] = repeat ? text.split(delimiter) : text;
  }
  return hasKeys(params) ? params : undefined;
}

function decodePath(text: string): string {
  try {
    return text.includes("%") ? decodeURIComponent(text) : text;
  } catch {
    throw requestError("INVALID_ENCODING", "The path is not percent-encoded UTF-8. Write a percent sign as %25.");
  }
}

function hasKeys(fields: Fields): boolean {
  for (const _key in fields) return true;
  return false;
}
