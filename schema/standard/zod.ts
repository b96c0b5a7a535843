import type { StandardSchemaV1 } from "@standard-schema/spec";
import * as core from "zod/v4/core";
import { Draft } from "../draft.ts";
import { isStackOverflow } from "../overflow.ts";
import type { Result, Validate } from "./issues.ts";
import { type ListLimits, stopping, withListsStopping } from "./zod-lists.ts";
import { takingDigits, takingIsoDates } from "./zod-revive.ts";
import { callsUsersCode, holds, isPreprocess, redefined, rewrite, type Schema, schemasWithin } from "./zod-tree.ts";

type Context = core.ParseContextInternal;

/** Types that hand on the caller's own objects. The others build new ones. */
const PASSES_THROUGH = new Set(["any", "unknown", "custom", "date"]);

const CONTAINERS = new Set(["object", "array", "tuple", "record"]);

export function isZod4(schema: StandardSchemaV1): schema is StandardSchemaV1 & Schema {
  return schema["~standard"].vendor === "zod" && "_zod" in schema;
}

/**
 * Runs a Zod schema through `_zod.run`, which gives a promise only if users' code does. Zod's own `~standard.validate`
 * starts over when it meets a promise, so that a refinement would look up its database twice.
 */
export function compileZod(source: Schema, maxIssues: number): Validate {
  const parts = schemasWithin(source);
  const async = parts.some(callsUsersCode);
  const mayChangeInput =
    (async || parts.some(editsInPlace)) &&
    parts.some((part) => isPreprocess(part) || PASSES_THROUGH.has(part._zod.def.type));
  const hasIntersection = parts.some((part) => part._zod.def.type === "intersection");
  const schema = compiled(takingDigits(takingIsoDates(source)), async, { maxIssues, hasIntersection });

  function finish({ value, issues }: core.ParsePayload, context: Context): Result {
    if (issues.length === 0) return { value };
    return {
      issues: issues.slice(0, maxIssues).map((issue) => core.util.finalizeIssue(issue, context, core.config())),
    };
  }

  function run(value: unknown, context: Context): Result | Promise<Result> {
    const payload = schema._zod.run({ value, issues: [] }, context);
    return payload instanceof Promise ? payload.then((settled) => finish(settled, context)) : finish(payload, context);
  }

  return (input) => {
    const value = mayChangeInput ? new Draft(input).value : input;
    try {
      return run(value, { async });
    } catch (error) {
      if (!isStackOverflow(error)) throw error;
      // Zod passes all issues of a nested list as the arguments of one call. Past some 100,000, the first must do.
      return run(value, { async, abortEarly: true } as Context);
    }
  };
}

/** `.readonly()` freezes its value, and `.overwrite()` may change it. On text, that is only the likes of `.trim()`. */
function editsInPlace({ _zod: { def } }: Schema): boolean {
  const overwrites = def.checks?.some((check) => check._zod.def.check === "overwrite") ?? false;
  return def.type === "readonly" || (overwrites && def.type !== "string");
}

/**
 * A compiled parser starts over when it meets an issue, and cannot wait for a promise. So where a schema calls users'
 * code, the objects and lists below that code are compiled, and the code itself runs once, after them.
 */
function compiled(root: Schema, hasUsersCode: boolean, limits: ListLimits): Schema {
  // The earlier releases of Zod 4 have no compiler.
  if (!("compile" in core)) return withListsStopping(root, limits);
  if (!hasUsersCode) return core.compile(withListsStopping(root, limits));

  const replace = (schema: Schema, rewriteParts: () => Schema) =>
    compiledContainer(schema, limits) ?? stopping(schema, rewriteParts(), limits);
  return rewrite(root, replace, { pastPipes: true });
}

/** `undefined` unless the schema is a container without users' code in it. */
function compiledContainer(schema: Schema, limits: ListLimits): Schema | undefined {
  if (!CONTAINERS.has(schema._zod.def.type)) return undefined;
  // The fields of a refined object can be compiled apart from its refinements.
  const isRefined = schema._zod.def.type === "object" && callsUsersCode(schema);
  const unrefined = isRefined ? redefined(schema, { checks: [] }) : schema;
  if (holds(unrefined, callsUsersCode)) return undefined;
  const part = withListsStopping(unrefined, limits);
  const fast = core.compile(part);
  if (fast === part) return withListsStopping(schema, limits);

  const copy = redefined(schema, {});
  // Zod passes over a compiled parser in a run that may be async.
  copy._zod[isRefined ? "parse" : "run"] = (payload, context) => fast._zod.run(payload, { ...context, async: false });
  return copy;
}
