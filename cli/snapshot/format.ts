import { z } from "zod";
import { isPlainObject } from "../../schema/plain-object.ts";
import type { JsonSchema } from "../../schema/types.ts";
import { readText } from "../files.ts";

/** The contracts of an application, as it commits them. Keys may be added within a format, and a reader ignores those. */
export interface Snapshot {
  format: 1;
  actions: Record<string, SnapshotAction>;
  events: Record<string, SnapshotEvent>;
}

export type SnapshotAction = z.output<typeof action>;
export type SnapshotEvent = z.output<typeof event>;

/** JSON Schema also spells "anything" and "nothing" as `true` and `false`. */
const jsonSchema = z.union(
  [z.custom<JsonSchema>(isPlainObject), z.boolean().transform((takesAll) => (takesAll ? {} : { not: {} }))],
  "must be a JSON Schema",
);
const text = z.string("must be text");

const event = z.object(
  {
    description: text.optional(),
    /** What a caller sends, or what all the listeners of an event take. Without it, anything. */
    params: jsonSchema.optional(),
  },
  "must be an object",
);

const action = event.extend({
  /** What a caller receives. Without it, anything. */
  returns: jsonSchema.optional(),
  /** Without it, the gateway's own rule holds. */
  access: z
    .union(
      [z.enum(["public", "authenticated"]), z.object({ scopes: z.array(z.string()) })],
      'must be "public", "authenticated" or { "scopes": [...] }',
    )
    .optional(),
  preflight: z.boolean("must be true or false").optional(),
  /** Without it, "published". Only services may call a "public" action, and only those of its node a "protected" one. */
  visibility: text.optional(),
  /** Its routes, such as `GET /shop/:id`. */
  rest: z.array(text, "must be a list of routes").optional(),
  /** Its name as an MCP tool. Without it, it is no tool. */
  tool: text.optional(),
});

/** Reads a snapshot file. Throws an error that names the file and its fault. */
export function readSnapshot(file: string): Snapshot {
  const content = readText(file);
  try {
    if (content.trim() === "") throw new Error("it is empty");
    return checkSnapshot(JSON.parse(content));
  } catch (cause) {
    const fault = `${cause instanceof SyntaxError ? "it is not JSON: " : ""}${(cause as Error).message}`;
    throw new Error(`${file} is no snapshot that can be read: ${fault}.`, { cause });
  }
}

function checkSnapshot(json: unknown): Snapshot {
  if (!isPlainObject(json) || json.format === undefined) throw new Error('it has no "format"');
  if (json.format !== 1) {
    throw new Error(`its format is ${JSON.stringify(json.format)}, and this release of moleculer-membrane reads 1`);
  }
  return {
    format: 1,
    actions: checkEach("actions", json.actions, action),
    events: checkEach("events", json.events ?? {}, event),
  };
}

/** `z.record` would drop an entry named `__proto__`. */
function checkEach<Entry>(key: string, entries: unknown, entry: z.ZodType<Entry>): Record<string, Entry> {
  if (!isPlainObject(entries)) throw new Error(`its "${key}" must be an object`);
  const checked = Object.entries(entries).map(([name, value]) => {
    const { data, error } = entry.safeParse(value);
    const issue = error?.issues[0];
    if (issue) throw new Error(`${z.core.toDotPath([key, name, ...issue.path])} ${issue.message}`);
    return [name, data];
  });
  return Object.fromEntries(checked);
}

/** The text of a snapshot. Its keys are sorted, so the order of files, nodes and declarations leaves no trace. */
export const formatSnapshot = ({ format, actions, events }: Snapshot) =>
  `${JSON.stringify({ format, actions: withSortedKeys(actions), events: withSortedKeys(events) }, null, 2)}\n`;

export function withSortedKeys<Value>(value: Value): Value {
  if (Array.isArray(value)) return value.map(withSortedKeys) as Value;
  if (!isPlainObject(value)) return value;
  const keys = Object.keys(value).sort();
  return Object.fromEntries(keys.map((key) => [key, withSortedKeys(value[key])])) as Value;
}
