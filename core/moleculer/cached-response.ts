/*
 * A cached action may say in `ctx.meta` how its result is to be sent, and the cacher keeps only the result. So that is
 * kept in a second entry, which leaves the first as every other node expects it.
 */
import type { Context, ServiceBroker } from "moleculer";
import { type Fields, isPlainObject } from "../../schema/plain-object.ts";
import { copyData } from "../copy-data.ts";
import { replaceHook } from "./middlewares.ts";
import { cacheKeyOf } from "./versions.ts";

type Call = Context<unknown, Fields>;
type Handler = (ctx: Call) => Promise<unknown>;
type Hook = (next: Handler, action: Action) => Handler;
type Cacher = NonNullable<ServiceBroker["cacher"]>;

interface Action {
  name: string;
  cache?: boolean | { ttl?: number; enabled?: boolean | ((ctx: Call) => unknown); lock?: { staleTime?: number } };
}

const RESPONSE_KEYS = ["$responseType", "$statusCode", "$statusMessage", "$location"];

/** Headers that belong to one caller, and are never kept. */
const PERSONAL = /cookie|authoriz|authentic|[-_]auth($|[-_])|token|jwt|session|[cx]srf|secret|api[-_]?key/i;

/** The second entry is written first and read last, so it lives this many seconds longer. */
const MARGIN = 5;

/** Has a cache hit set the response's type, status and headers as the handler did. */
export function cacheResponseMeta(broker: ServiceBroker): void {
  const { cacher } = broker;
  if (cacher) replaceHook(broker, "Cacher", "localAction", (stock: Hook) => [aroundCacher(cacher, stock)]);
}

function aroundCacher(cacher: Cacher, stock: Hook): Hook {
  return (next, action) => {
    if (!action.cache) return stock(next, action);
    const entries = secondEntries(cacher, action);
    const cached = stock(recording(next, entries), action);
    const run = entries.refreshes ? withOwnMeta(cached) : cached;
    return (ctx) => {
      // A refresh runs the handler beside a hit, and the handler may change its params.
      const key = entries.refreshes ? entries.keyOf(ctx) : undefined;
      return run(ctx).then((result) => (ctx.cachedResult ? replay(ctx, entries, key).then(() => result) : result));
    };
  };
}

function secondEntries(cacher: Cacher, action: Action) {
  const { name } = action;
  const options = typeof action.cache === "object" ? action.cache : {};
  const ttl = options.ttl ?? cacher.opts.ttl;
  const refreshes = Boolean(options.lock?.staleTime);
  return {
    refreshes,
    /** Whether the cacher will keep the result of this call. */
    keeps: (ctx: Call) =>
      ctx.meta.$cache !== false &&
      (typeof options.enabled === "function" ? options.enabled.call(ctx.service, ctx) : options.enabled !== false),
    /** `clean("posts.**")` removes it too, and no params can make it the key of a result. */
    keyOf(ctx: Call) {
      const key = cacheKeyOf(cacher, action, options, ctx);
      return `${name}#response${key.startsWith(name) ? key.slice(name.length) : `:${key}`}`;
    },
    // Read as the result is, since the memory cacher's `getWithTTL` makes an entry live longer.
    get: async (key: string): Promise<unknown> =>
      refreshes ? Object(await cacher.getWithTTL(key)).data : cacher.get(key),
    set: async (key: string, response?: Fields): Promise<unknown> =>
      response ? cacher.set(key, response, ttl ? ttl + MARGIN : (ttl as number)) : cacher.del(key),
  };
}

type Entries = ReturnType<typeof secondEntries>;

function recording(next: Handler, entries: Entries): Handler {
  return (ctx) => {
    if (!entries.keeps(ctx)) return next(ctx);
    // Now, since the handler may change its params.
    const key = entries.keyOf(ctx);
    const before = { ...ctx.meta, $responseHeaders: { ...(ctx.meta.$responseHeaders as Fields) } };
    return next(ctx).then((result) => {
      // A cacher keeps its commands in order, so this is there before the result.
      entries.set(key, changes(before, ctx.meta)).catch(() => {});
      return result;
    });
  };
}

/** What the handler set. What the caller had set before is that caller's own. */
function changes(before: Fields, after: Fields): Fields | undefined {
  const changed = (was: unknown, is: unknown) =>
    Object.entries(Object(is) as Fields).filter(([key, value]) => value !== Object(was)[key]);
  const fields = changed(before, after).filter(([key]) => RESPONSE_KEYS.includes(key));
  const headers = changed(before.$responseHeaders, after.$responseHeaders).filter(([name]) => !PERSONAL.test(name));
  if (headers.length > 0) fields.push(["$responseHeaders", Object.fromEntries(headers)]);
  return fields.length > 0 ? copyData(Object.fromEntries(fields)) : undefined;
}

async function replay(ctx: Call, entries: Entries, key = entries.keyOf(ctx)): Promise<void> {
  const kept = await entries.get(key);
  if (!isPlainObject(kept)) return;
  const { $responseHeaders: headers, ...fields } = copyData(kept);
  Object.assign(ctx.meta, fields);
  if (headers) ctx.meta.$responseHeaders = { ...(ctx.meta.$responseHeaders as Fields), ...headers };
}

/** The cacher refreshes a stale entry in the background, with the context of a call that has had its answer. */
function withOwnMeta(next: Handler): Handler {
  return (ctx) => {
    const own: Call = Object.assign(Object.create(ctx), { meta: copyData(ctx.meta) });
    return next(own).finally(() => {
      ctx.cachedResult = own.cachedResult;
      if (!own.cachedResult) Object.assign(ctx.meta, own.meta);
    });
  };
}
