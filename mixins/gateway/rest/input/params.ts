import { invalidParams } from "../../../../core/errors.ts";
import { requestError } from "../../../../core/request-errors.ts";
import { textConverter } from "../../../../schema/text/from-text.ts";
import type { Limits } from "../../options.ts";
import type { Release } from "../../types.ts";
import type { Request } from "../moleculer-web.ts";
import { parseForm } from "./parse-form.ts";

type Fields = Record<string, unknown>;

/** Where a request's params came from. */
const TEXT = Symbol("text");
const WHOLE_BODY = Symbol("wholeBody");
type Sourced = Request & { [TEXT]?: Fields; [WHOLE_BODY]?: boolean };

const converters = new WeakMap<Release, ReturnType<typeof textConverter>>();

export function readQuery(req: Request, url: string, limits: Limits): void {
  if (Object.hasOwn(req, "query")) return;
  const mark = url.indexOf("?");
  const options = req.$service.settings.qsOptions;
  const value = mark === -1 ? {} : parseForm(url.slice(mark + 1), "query", limits, options);
  // Express 5 has a getter, whose parser knows no nesting and drops what is past its limit.
  if ("query" in req) Object.defineProperty(req, "query", { value, writable: true, configurable: true });
  else (req as Request).query = value;
}

/** Sets `req.$params`, for hooks to read and change. The path wins over the query, and the query over the body. */
export function gatherParams(req: Sourced, merge: boolean): void {
  const { body, query } = req;
  const path = pathParams(req);
  const type = body === undefined ? "" : (req.headers["content-type"] ?? "");
  const form = /^application\/x-www-form-urlencoded/i.test(type) ? (body as Fields) : undefined;
  if (!merge) {
    req.$params = { body, query, ...(req.$alias && { params: path ?? {} }) };
    req[TEXT] = { body: form, query, params: path };
    return;
  }
  const text = form || path || hasKeys(query) ? { ...form, ...query, ...path } : undefined;
  const isFields = typeof body === "object" && body !== null && !Array.isArray(body) && !Buffer.isBuffer(body);
  const isWhole = !isFields && body !== undefined && !Buffer.isBuffer(body) && /json/i.test(type);
  req.$params = isFields ? { ...body, ...text } : isWhole && !text ? body : { ...text };
  req[TEXT] = text;
  req[WHOLE_BODY] = isWhole;
}

/** The params for one release: what came as text, and no hook has replaced, in the types of its contract. */
export function convertParams(req: Sourced, params: unknown, release: Release, form?: Fields): unknown {
  if (req[WHOLE_BODY]) checkWholeBody(req, release);
  if (!req[TEXT] && !form) return params;
  const result: Fields = { ...form, ...(params as Fields) };
  const unchanged = Object.entries({ ...form, ...req[TEXT] }).filter(
    ([key, text]) => text !== undefined && result[key] === text,
  );

  const converted = converterOf(release)(Object.fromEntries(unchanged));
  if (converted.issues) throw invalidParams(converted.issues.map((issue) => ({ ...issue, action: release.name })));
  for (const [key, text] of unchanged) {
    // A blank is absent, so it does not hide what the body says.
    const inBody = Object.hasOwn(Object(req.body), key) ? (req.body as Fields)[key] : text;
    if (Object.hasOwn(converted.value, key)) result[key] = converted.value[key];
    else if (inBody !== text) result[key] = inBody;
    else delete result[key];
  }
  return result;
}

/** A JSON list or scalar cannot be merged with anything, so it has to be the params by itself. */
function checkWholeBody(req: Sourced, { contract }: Release): void {
  if (req[TEXT]) {
    throw requestError("INVALID_BODY", "The body must be a JSON object, to be merged with the path and the query.");
  }
  if (!Array.isArray(req.body) && (contract.params?.type ?? (contract.params ? "any" : "object")) === "object") {
    throw requestError("INVALID_BODY", "The body must be a JSON object.");
  }
}

function converterOf(release: Release) {
  let convert = converters.get(release);
  if (!convert) converters.set(release, (convert = textConverter(release.contract.params, { dates: release.foreign })));
  return convert;
}

function pathParams({ $alias: alias, parsedUrl }: Request): Fields | undefined {
  if (!alias?.keys.length) return undefined;
  try {
    const params = alias.match(parsedUrl) || {};
    return hasKeys(params) ? params : undefined;
  } catch {
    throw requestError("INVALID_ENCODING", "The path is not percent-encoded UTF-8. Write a percent sign as %25.");
  }
}

function hasKeys(fields: Fields): boolean {
  for (const _key in fields) return true;
  return false;
}
