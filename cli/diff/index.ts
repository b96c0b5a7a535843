import { styleText } from "node:util";
import type { Access } from "../../core/action/contract.ts";
import type { Run } from "../command.ts";
import { readSnapshot, type Snapshot, type SnapshotAction, type SnapshotEvent } from "../snapshot/format.ts";
import { type Finding, schemaComparer } from "./compare-schemas.ts";
import { shortened } from "./wording.ts";

export const run: Run = ({ operands: [before = "", after = ""], flags, colour }) => {
  const changes = diff(readSnapshot(before), readSnapshot(after), { strict: flags.has("strict") });
  return {
    output: flags.has("json") ? `${JSON.stringify({ changes }, null, 2)}\n` : describeChanges(changes, { colour }),
    exitCode: changes.some(({ breaking }) => breaking) ? 1 : 0,
  };
};

export type Change = ({ action: string; event?: undefined } | { event: string; action?: undefined }) & Finding;

/** What has changed between two snapshots, by name, actions first. */
export function diff(before: Snapshot, after: Snapshot, { strict = false } = {}): Change[] {
  const compare = schemaComparer(strict);

  function compareParams(old: SnapshotEvent, next: SnapshotEvent): Finding[] {
    if (!old.params && !next.params) return [];
    // What declares no params is sent an object, in practice.
    return compare("params", old.params ?? (strict ? {} : { type: "object" }), next.params ?? {});
  }

  const actions = compareEach("action", before.actions, after.actions, (old, next) => [
    ...compareParams(old, next),
    ...compare("returns", old.returns ?? {}, next.returns ?? {}),
    ...compareCallers(old, next),
    ...compareNames(old, next),
  ]);
  return [...actions, ...compareEach("event", before.events ?? {}, after.events ?? {}, compareParams)];
}

function compareEach<Entry>(
  kind: "action" | "event",
  before: Record<string, Entry>,
  after: Record<string, Entry>,
  compare: (old: Entry, next: Entry) => Finding[],
): Change[] {
  function findingsOf(name: string): Finding[] {
    if (!Object.hasOwn(before, name)) return [{ breaking: false, message: `the ${kind} is new` }];
    if (Object.hasOwn(after, name)) return compare(before[name] as Entry, after[name] as Entry);
    const message = kind === "action" ? "the action is gone" : "the event has no listener any more";
    return [{ breaking: true, message }];
  }
  const names = Object.keys({ ...before, ...after }).sort();
  return names.flatMap((name) => findingsOf(name).map((finding) => ({ [kind]: name, ...finding }) as Change));
}

/** A change in who may call breaks in either direction: it locks someone out, or lets someone in. */
function* compareCallers(old: SnapshotAction, next: SnapshotAction): Generator<Finding> {
  const rules = {
    access: ({ access }: SnapshotAction) => describeAccess(access),
    preflight: ({ preflight }: SnapshotAction) => (preflight ? "on" : "off"),
    visibility: ({ visibility }: SnapshotAction) => visibility ?? "published",
  };
  for (const [field, describe] of Object.entries(rules)) {
    const [was, is] = [describe(old), describe(next)];
    if (was !== is) yield { field, breaking: true, message: `${field} was ${was}, and is now ${is}` };
  }
}

function describeAccess(access: Access | undefined): string {
  if (typeof access !== "object") return access ?? "left to the gateway";
  const scopes = [...new Set(access.scopes)].sort().map((scope) => JSON.stringify(scope));
  return scopes.length > 0 ? `for the scope${scopes.length > 1 ? "s" : ""} ${scopes.join(" and ")}` : "authenticated";
}

/** The routes and the tool by which clients know an action. */
function* compareNames(old: SnapshotAction, next: SnapshotAction): Generator<Finding> {
  const [before, after] = [old.rest ?? [], next.rest ?? []];
  for (const route of before.filter((each) => !isServed(each, after)))
    yield { field: "rest", breaking: true, message: `the route ${route} is gone` };
  for (const route of after.filter((each) => !isServed(each, before)))
    yield { field: "rest", breaking: false, message: `the route ${route} is new` };

  if (old.tool === next.tool) return;
  const fate = next.tool === undefined ? "is gone" : `is now named ${next.tool}`;
  const message = old.tool === undefined ? `the tool ${next.tool} is new` : `the tool ${old.tool} ${fate}`;
  yield { field: "tool", breaking: old.tool !== undefined, message };
}

function isServed(route: string, routes: string[]): boolean {
  const read = (text: string) => {
    const [path = "", method = "*"] = text.trim().split(/\s+/).reverse();
    return { method: method.toUpperCase(), path: path.replace(/\/$/, "") };
  };
  const { method, path } = read(route);
  return routes.map(read).some((other) => other.path === path && [method, "*"].includes(other.method));
}

/** Names longer than this do not widen the first column for all. */
const MAX_COLUMN = 32;
const MAX_EXAMPLE = 300;

/** The changes for a person: what breaks, then what does not, then a count. */
export function describeChanges(changes: Change[], { colour = false } = {}): string {
  if (changes.length === 0) return "No changes.\n";
  const paint = (style: Parameters<typeof styleText>[0], text: string) =>
    colour ? styleText(style, text, { validateStream: false }) : text;
  const nameOf = (change: Change) => printable(change.action ?? `${change.event} (event)`);
  const longest = changes.reduce((most, change) => Math.max(most, nameOf(change).length), 0);

  function lines(change: Change, index: number, list: Change[]): string[] {
    const name = nameOf(change).padEnd(Math.min(longest, MAX_COLUMN));
    const indent = " ".repeat(name.length + 2);
    const previous = list[index - 1];
    const start = previous && nameOf(previous) === nameOf(change) ? indent : `${paint("bold", name)}  `;
    const message = change.breaking ? paint("red", printable(change.message)) : printable(change.message);
    const detail = change.breaking && consequence(change);
    return [start + message, ...(detail ? [indent + paint("dim", printable(detail))] : [])];
  }

  const breaks = changes.filter(({ breaking }) => breaking);
  const others = changes.filter(({ breaking }) => !breaking);
  const count = breaks.length === 1 ? "1 change breaks" : `${breaks.length} changes break`;
  const summary = breaks.length > 0 ? paint("red", `${count}.`) : paint("green", "Nothing breaks.");
  const sections = [
    breaks.flatMap(lines).join("\n"),
    others.length > 0 && ["These break nothing:", ...others.flatMap(lines)].join("\n"),
    summary,
  ];
  return `${sections.filter(Boolean).join("\n\n")}\n`;
}

/** Whom a break affects, with the value that shows it. */
function consequence({ field, example, event }: Change): string | undefined {
  if (example !== undefined) {
    const value = shortened(JSON.stringify(example), MAX_EXAMPLE);
    if (field?.startsWith("returns")) return `${value} may now be returned, and callers do not expect it`;
    return `${value} was accepted, and is now refused`;
  }
  if (field === "rest") return "HTTP clients that use it no longer reach the action";
  if (field === "tool") return "MCP clients that know it by that name no longer find it";
  if (field === undefined) return event === undefined ? "each call of it now fails" : "what is emitted is now lost";
  return undefined;
}

/** A name in a snapshot must not move the cursor, or start a line of its own in a log. */
const printable = (text: string) =>
  text.replace(/\p{Control}/gu, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
