import type { Context } from "moleculer";
import { markOf, PREFLIGHT_OF } from "../../../core/authorization/mark.ts";
import type { Handler } from "../../../core/moleculer/calls.ts";
import {
  FILE_KEYS,
  isStream,
  restoreParams,
  showFields,
  storeFields,
  streamOf,
  type UploadMeta,
} from "../../../core/moleculer/uploads.ts";
import { ON_0_14 } from "../../../core/moleculer/versions.ts";
import { isPlainObject } from "../../../schema/plain-object.ts";
import type { Check, CheckResult, JsonSchema } from "../../../schema/types.ts";
import type { Definition } from "../compile/compiler.ts";

export const isUpload = (ctx: Context) => Boolean(streamOf(ctx)) || markOf(ctx)?.stream === true;

const before = (step: (ctx: Context) => unknown) => (next: Handler) => (ctx: Context) => {
  step(ctx);
  return next(ctx);
};
const unchanged = (next: Handler) => next;

/**
 * Wrappers that let one schema and one preflight serve both versions of Moleculer. On 0.14 they `show` an upload's
 * fields as its params, `store` the validated ones in `meta`, and `restore` the stream for the handler.
 */
export function uploadSteps(
  action: Definition,
  checks: { params?: Check },
): Record<"show" | "store" | "restore", (next: Handler) => Handler> {
  const { $$root, type } = Object(action.params) as Record<string, unknown>;
  const checksStreamItself = $$root === true && ["class", "custom", "any"].includes(type as string);
  const readsFields = (checks.params && !checksStreamItself) || action.preflight || PREFLIGHT_OF in action;
  if (!ON_0_14 || !readsFields) return { show: unchanged, store: unchanged, restore: unchanged };
  const hasFields = (ctx: Context) => markOf(ctx)?.upload || (streamOf(ctx) && (ctx.meta as UploadMeta).$params);
  return {
    show: before((ctx) => hasFields(ctx) && showFields(ctx)),
    store: before(storeFields),
    restore: before(restoreParams),
  };
}

/**
 * A check that lets an upload's own keys through a strict schema. They are made non-enumerable: no validator finds them
 * among the unknown keys, and one that declares them still reads them, even if it could not say so in `described`.
 */
export function sparingFileKeys(check: Check, described: JsonSchema | undefined): Check {
  const declared = isPlainObject(described?.properties) ? described.properties : {};
  const undeclared = FILE_KEYS.filter((key) => !Object.hasOwn(declared, key));

  return (sent, meta) => {
    // On Moleculer 0.14 the params may be the stream itself, which a sanitized copy must not replace.
    if (isStream(sent)) return whenChecked(check(sent, meta), (result) => (result.issues ? result : { value: sent }));
    if (!isPlainObject(sent)) return check(sent, meta);
    const keys = undeclared.filter((key) => Object.hasOwn(sent, key));
    if (keys.length === 0) return check(sent, meta);

    const masked = { ...sent };
    for (const key of keys) Object.defineProperty(masked, key, { enumerable: false });
    return whenChecked(check(masked, meta), (result) => {
      if (result.value === masked) return { value: sent };
      if (!isPlainObject(result.value)) return result;
      return { value: { ...Object.fromEntries(keys.map((key) => [key, sent[key]])), ...result.value } };
    });
  };
}

const whenChecked = (result: ReturnType<Check>, change: (result: CheckResult) => CheckResult) =>
  "then" in result ? result.then(change) : change(result);
