import type * as core from "zod/v4/core";
import { Items, STOPPED, Tally } from "./early-stop.ts";
import { holds, mayRecur, redefined, rewrite, type Schema } from "./zod-tree.ts";

type Payload = core.ParsePayload;
type Context = core.ParseContextInternal & { tally?: Tally; abortEarly?: boolean };
type Run = (payload: Payload, context: Context) => Payload | Promise<Payload>;

/** By type, the keys of a definition whose schemas run once for each item that the caller sends. */
const ITEM_KEYS: Record<string, string[] | undefined> = {
  array: ["element"],
  tuple: ["rest"],
  object: ["catchall"],
  record: ["valueType"],
  set: ["valueType"],
  map: ["keyType", "valueType"],
};

/** As a `catchall`, these are `z.strictObject` and `z.looseObject`, which have no issue for each item. */
const UNCHECKED = new Set(["never", "unknown", "any"]);

const LONG_LIST = 1000;

export interface ListLimits {
  maxIssues: number;
  /** In an intersection, a key that a record refuses may still be taken by the other side. */
  hasIntersection: boolean;
}

/** A copy of a schema in which each list and tree stops once it has failed often enough. */
export function withListsStopping(root: Schema, limits: ListLimits): Schema {
  const mayBeLarge = (schema: Schema) => itemSchemasOf(schema).length > 0 || mayRecur(schema);
  const replace = (schema: Schema, rewriteParts: () => Schema) =>
    holds(schema, mayBeLarge) ? stopping(schema, rewriteParts(), limits) : schema;
  return rewrite(root, replace, { pastPipes: true });
}

/** The same for the `copy` of one schema. Zod's compiler reads only definitions, so it sees no change. */
export function stopping(source: Schema, copy: Schema, limits: ListLimits): Schema {
  const schema = stoppingList(copy, limits);
  if (!mayRecur(source)) return schema;

  const run = runOf(schema);
  schema._zod.run = (payload, context: Context) => {
    const result = run(payload, context);
    if (result instanceof Promise) return result.then((settled) => countLevel(settled, context, limits));
    return countLevel(result, context, limits);
  };
  return schema;
}

function countLevel(result: Payload, context: Context, { maxIssues }: ListLimits): Payload {
  if (result.issues.length === 0) return result;
  const tally = (context.tally ??= new Tally(maxIssues));
  if (tally.cuts(result.issues)) noteStop(result);
  // Zod's own switch ends each object at its first issue.
  if (tally.isFull) context.abortEarly = true;
  return result;
}

function stoppingList(schema: Schema, { maxIssues, hasIntersection }: ListLimits): Schema {
  const itemSchemas = itemSchemasOf(schema);
  if (itemSchemas.length === 0) return schema;

  // Zod starts all items of a list before it returns, so these belong to the innermost list that is being read.
  let items: Items<Payload> | undefined;
  let listIssues: unknown[] = [];

  const changes: Record<string, Schema> = {};
  for (const [key, item] of itemSchemas) {
    const run: Run = (payload, context) => item._zod.run(payload, context);
    changes[key] = withRun(item, (payload, context) => items?.check(run, payload, context) ?? run(payload, context));
  }
  if (schema._zod.def.type === "record" && !hasIntersection) {
    const { keyType } = schema._zod.def as core.$ZodRecordDef;
    // Zod may try a refused key again as a number, or let it pass, so only the issues that the record has kept count.
    changes.keyType = withRun(keyType, (payload, context) => {
      if (items && listIssues.length > items.issues) items.count(listIssues.length - items.issues);
      return items?.isStopped ? payload : keyType._zod.run(payload, context);
    });
  }

  const list = redefined(schema, changes);
  const run = runOf(list);
  const isArray = schema._zod.def.type === "array";
  list._zod.run = (payload, context: Context) => {
    const [outerItems, outerIssues] = [items, listIssues];
    const { value } = payload;
    // Zod reads a copy of a long list, so that emptying the copy ends its loop.
    const copy = isArray && Array.isArray(value) && value.length > LONG_LIST ? (payload.value = value.slice()) : [];
    items = new Items((context.tally ??= new Tally(maxIssues)), (failed) => {
      copy.length = 0;
      noteStop(failed);
    });
    // A pipe may hand on issues of its own.
    listIssues = payload.issues.length === 0 ? payload.issues : [];
    try {
      return run(payload, context);
    } finally {
      items = outerItems;
      listIssues = outerIssues;
    }
  };
  return list;
}

function runOf({ _zod: internals }: Schema): Run {
  // Without checks the two are one function, and Zod replaces `parse` with a faster one on its first use.
  if (internals.run === internals.parse) return (payload, context) => internals.parse(payload, context);
  return internals.run.bind(internals);
}

function itemSchemasOf(schema: Schema): [key: string, item: Schema][] {
  const { def } = schema._zod;
  return (ITEM_KEYS[def.type] ?? []).flatMap((key): [string, Schema][] => {
    const item = Reflect.get(def, key) as Schema | undefined;
    return !item || (def.type === "object" && UNCHECKED.has(item._zod.def.type)) ? [] : [[key, item]];
  });
}

function withRun(schema: Schema, run: Run): Schema {
  return Object.create(schema, { _zod: { value: Object.create(schema._zod, { run: { value: run } }) } });
}

/** Zod goes on after most issues. This one keeps refinements and transforms from seeing the unchecked items. */
function noteStop({ issues, value }: Payload): void {
  issues.push({ code: "custom", message: STOPPED, input: value, continue: false });
}
