import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import { reviveBigint } from "../digits.ts";
import { reviveDate } from "../iso-date.ts";
import { Items, STOPPED, Tally } from "./early-stop.ts";
import type { Validate } from "./issues.ts";

/*
 * Valibot's schemas cannot be copied with other parts: `pipe` and its like hold theirs in a closure. So the `~run` of a
 * list, a date and a few others is wrapped where it stands. A wrapper acts only on a validation that began here, which
 * it knows by the config, and is transparent to any other.
 */

interface Dataset {
  value: unknown;
  issues?: StandardSchemaV1.Issue[] | undefined;
}

const STATE = Symbol("validation");
const WRAPPED = Symbol("wrapped");

interface State {
  tally: Tally;
  /** Set while a union tries the value as it was sent. */
  asSent?: { couldRevive: boolean };
}

type Config = { abortEarly?: boolean; [STATE]?: State };
type OurConfig = Required<Pick<Config, typeof STATE>> & Config;
type Run = (this: Part, dataset: Dataset, config: Config) => Dataset | Promise<Dataset>;
type Wrapper = (part: Part, run: Run, dataset: Dataset, config: OurConfig) => Dataset | Promise<Dataset>;

/** A schema or an action. */
interface Part {
  [key: string]: unknown;
  type: string;
  async: boolean;
  "~run": Run & { [WRAPPED]?: true };
}

/** By type, the keys of the schemas that run once for each item that the caller sends. */
const ITEM_KEYS: Record<string, string[] | undefined> = {
  array: ["item"],
  tuple_with_rest: ["rest"],
  object_with_rest: ["rest"],
  record: ["key", "value"],
  map: ["key", "value"],
  set: ["value"],
};

const CHILD_KEYS = ["pipe", "wrapped", "options", "items", "item", "rest", "key", "value"];

/** A list this short is not worth watching, until something has failed. */
const SHORT_LIST = 16;
const LONG_LIST = 1000;

/** Valibot's `validate` takes no config. So the state waits here for the outermost schema, which runs at once. */
let starting: State | undefined;

/** Runs a Valibot schema so that its lists stop early. `undefined` for a schema that has nothing to stop. */
export function compileValibot(schema: StandardSchemaV1, maxIssues: number): Validate | undefined {
  const root = isPart(schema) ? schema : behindJsonSchema(schema, "input").findLast(isPart);
  const parts = root ? [...partsWithin(root)] : [];
  if (!root || !parts.some(wrapperFor)) return undefined;

  for (const part of parts) wrap(part);
  wrap(root, (part, run, dataset, config) => run.call(part, dataset, config));
  const standard = schema["~standard"];
  return (value) => {
    starting = { tally: new Tally(maxIssues) };
    try {
      return standard.validate(value);
    } finally {
      starting = undefined;
    }
  };
}

/** Valibot builds new objects, but hands a transform the caller's own dates and unchecked parts. */
export function mayTransform(schema: StandardSchemaV1): boolean {
  const shown = isPart(schema) ? [schema] : behindJsonSchema(schema, "ignore");
  const parts = new Set<{ type?: unknown; operation?: unknown }>(shown);
  for (const part of parts) {
    if (part.type === "lazy" || part.type === "raw_transform" || typeof part.operation === "function") return true;
    for (const child of Object.values(part)) if (typeof child === "object" && child !== null) parts.add(child);
  }
  return shown.length === 0;
}

/**
 * `toStandardJsonSchema` hides its schema. It shows each part while it describes it, and the outermost schema last.
 * Of a pipe it shows what comes before the first transform, or with `"ignore"` all. Empty if it cannot describe.
 */
function behindJsonSchema(schema: StandardSchemaV1, typeMode: "input" | "ignore"): Part[] {
  const shown: Part[] = [];
  const libraryOptions = {
    overrideSchema: ({ valibotSchema }: { valibotSchema: Part }) => void shown.push(valibotSchema),
    overrideAction({ valibotAction }: { valibotAction: Part }) {
      if (typeMode === "ignore") shown.push(valibotAction);
    },
    typeMode,
    errorMode: "ignore",
    definitions: {},
  };
  try {
    (schema as unknown as StandardJSONSchemaV1)["~standard"].jsonSchema.input({ target: "draft-07", libraryOptions });
  } catch {
    return [];
  }
  return shown;
}

const isPart = (value: unknown): value is Part => typeof (value as Part | undefined)?.["~run"] === "function";

const isList = (part: Part) => ITEM_KEYS[part.type]?.every((key) => isPart(part[key])) ?? false;

function partsWithin(root: Part, enters = (_part: Part) => true): Set<Part> {
  const parts = new Set([root]);
  for (const part of parts) {
    if (!enters(part)) continue;
    const children = [...CHILD_KEYS.flatMap((key) => part[key]), ...Object.values(part.entries ?? {})];
    for (const child of children) if (isPart(child)) parts.add(child);
  }
  return parts;
}

function wrap(part: Part, wrapper = wrapperFor(part)): void {
  const run = part["~run"];
  if (!wrapper || run[WRAPPED]) return;
  const wrapped: Part["~run"] = function (dataset, given) {
    const config = starting ? { ...given, [STATE]: starting } : given;
    starting = undefined;
    return config[STATE] ? wrapper(this, run, dataset, config as OurConfig) : run.call(this, dataset, config);
  };
  wrapped[WRAPPED] = true;
  Reflect.set(part, "~run", wrapped);
}

function wrapperFor(part: Part): Wrapper | undefined {
  // A pipe has the keys of its first schema, which is wrapped itself.
  if (part.pipe) return undefined;
  if (isList(part)) return hidesItsItems(part) ? runHiddenList : runList;
  if (part.type === "lazy") return runLazy;
  if (part.type === "check_items" && !part.async) return runCheckItems;
  if (part.type === "union") return mayRevive(part) ? runUnion : undefined;
  if (part.type === "intersect") return mayRevive(part) ? runIntersect : undefined;
  return reviverOf(part) && runReviving;
}

const runList: Wrapper = (part, run, dataset, config) => {
  const { tally } = config[STATE];
  const { value } = dataset;
  if (!part.async && tally.issues === 0 && Array.isArray(value) && value.length <= SHORT_LIST) {
    const result = run.call(part, dataset, config) as Dataset;
    tally.issues += result.issues?.length ?? 0;
    return result;
  }

  // This ends the loop of a sync list. An async one has started on all of its items by then.
  const own = { ...config };
  const items = new Items<Dataset>(tally, () => (own.abortEarly ||= !part.async));
  const watched = { ...part };
  for (const key of ITEM_KEYS[part.type] ?? []) {
    const item = part[key] as Part;
    const runItem = (each: Dataset, same: Config) => item["~run"](each, same);
    watched[key] = { "~run": (each: Dataset) => items.check(runItem, each, config) };
  }
  return run.call(watched, dataset, own);
};

/** `message`, `config` and `fallback` give a list the `~run` of another, which keeps the items to itself. */
const hidesItsItems = (list: Part) => !/\bthis\.(item|rest|value)\b/.test(String(list["~run"]));

/** All that is left for such a list is Valibot's own way to stop, at the first issue. */
const runHiddenList: Wrapper = (part, run, dataset, config) => {
  const { value } = dataset;
  const { tally } = config[STATE];
  const size = Array.isArray(value) ? value.length : typeof value === "object" ? Object.keys(value ?? {}).length : 0;
  const isLarge = size > LONG_LIST || tally.issues > LONG_LIST;
  const result = run.call(part, dataset, isLarge ? { ...config, abortEarly: true } : config);
  if (!(result instanceof Promise)) tally.issues += result.issues?.length ?? 0;
  return result;
};

/** A tree needs no list to be large, so each of its levels counts too. */
const runLazy: Wrapper = (part, run, dataset, config) => {
  const { tally } = config[STATE];
  // The getter may build its schema anew for each value.
  const getter = (input: unknown) => {
    const schema = (part.getter as (input: unknown) => Part | Promise<Part>)(input);
    return schema instanceof Promise ? schema.then(wrapWithin) : wrapWithin(schema);
  };
  const abortEarly = tally.isFull && !config.abortEarly;
  const finish = (result: Dataset) => {
    // An issue without a path keeps a `partialCheck` from reading the fields that were not checked.
    if (result.issues && (tally.cuts(result.issues) || abortEarly)) result.issues.push({ message: STOPPED });
    return result;
  };
  const result = run.call({ ...part, getter }, dataset, abortEarly ? { ...config, abortEarly } : config);
  return result instanceof Promise ? result.then(finish) : finish(result);
};

function wrapWithin(schema: Part): Part {
  if (WRAPPED in schema) return schema;
  for (const part of partsWithin(schema, (each) => !each["~run"][WRAPPED])) wrap(part);
  // Not enumerable, or it would pass to the schemas that are made from this one.
  Reflect.defineProperty(schema, WRAPPED, { value: true });
  return schema;
}

const runCheckItems: Wrapper = (part, run, dataset, config) => {
  const { enough } = config[STATE].tally;
  const passes = part.requirement as (...item: unknown[]) => unknown;
  const requirement = (...item: unknown[]) => (dataset.issues?.length ?? 0) >= enough || passes(...item);
  return run.call({ ...part, requirement }, dataset, config);
};

/** Dates and bigints are revived where they are checked. To find them by their issues would take all issues. */
function reviverOf(part: Part): ((value: unknown) => unknown) | undefined {
  if (part.type === "date" || (part.type === "instance" && part.class === Date)) return reviveDate;
  return part.type === "bigint" ? reviveBigint : undefined;
}

const runReviving: Wrapper = (part, run, dataset, config) => {
  const { asSent } = config[STATE];
  const revived = reviverOf(part)?.(dataset.value);
  if (!asSent) dataset.value = revived;
  else if (!Object.is(revived, dataset.value)) asSent.couldRevive = true;
  return run.call(part, dataset, config);
};

const mayRevive = (part: Part) => [...partsWithin(part)].some((each) => each.type === "lazy" || reviverOf(each));

/** A branch that takes the value as it is goes first: ISO text stays text in a union of date and string. */
const runUnion: Wrapper = (part, run, dataset, config) => {
  const state = config[STATE];
  if (state.asSent) return run.call(part, dataset, config);
  const asSent = { couldRevive: false };
  const again = (result: Dataset) => (result.issues && asSent.couldRevive ? run.call(part, dataset, config) : result);
  const result = run.call(part, { ...dataset }, { ...config, [STATE]: { tally: state.tally, asSent } });
  return result instanceof Promise ? result.then(again) : again(result);
};

/** A date that one side has revived does not merge with the text that the other hands on. Its issue will revive it for both. */
const runIntersect: Wrapper = (part, run, dataset, config) => {
  const asSent = { ...config, [STATE]: { tally: config[STATE].tally, asSent: { couldRevive: false } } };
  const again = (result: Dataset) =>
    result.issues?.some((issue) => "type" in issue && issue.type === "intersect")
      ? run.call(part, dataset, asSent)
      : result;
  const result = run.call(part, { ...dataset }, config);
  return result instanceof Promise ? result.then(again) : again(result);
};
