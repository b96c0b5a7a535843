/*
 * What a gateway and the node that owns an action tell each other about one call. These are authorization messages of
 * format 1: a key may be added only if a node that ignores it stays safe.
 */
import { randomBytes } from "node:crypto";
import type { Context } from "moleculer";
import type { Policy } from "./access.ts";

/** The name of the preflight action, which `PreflightMixin` adds to run the `preflight` of `action`. */
export const preflightName = (action: string) => `${action}-preflight`;

/** The reverse of `preflightName`. Nothing for a name that no preflight action has. */
export const guardedName = (name: string) => /^(.*)-preflight$/s.exec(name)?.[1];

/** The key, in a preflight action's definition, that holds the raw name of the action that it guards. */
export const PREFLIGHT_OF = "$preflightOf";

/** The key that marks, in an event's definition, the subscription of an authorizer. */
export const AUTHORIZER = "$authorizer";

export interface AuthorizerMark {
  format: 1;
  /** The authorizer: its service's full name, or the `group` that it shares. Nodes of 0.1.0 read this key, so it stays. */
  voter: string;
}

/** The name of the middleware by which a node enforces its own rules. */
export const VALIDATION_MIDDLEWARE = "MembraneValidation";

/** The key of a service's `metadata` that holds its `Instance`. Only a node that enforces `access` itself has it. */
export const INSTANCE = "$membrane";

/** A service on one node, from its creation to its end. A restart or a hot reload makes a new one. */
interface Instance {
  id: string;
  /** By the node's own clock, in milliseconds since 1970. */
  startedAt: number;
}

let lastStart = 0;

export function newInstance(): Instance {
  // Of two instances in one process, the later is always the younger.
  lastStart = Math.max(Date.now(), lastStart + 0.25);
  return { id: randomBytes(6).toString("base64url"), startedAt: lastStart };
}

export const instanceOf = (service: { metadata?: unknown } | null | undefined): Partial<Instance> | undefined =>
  Object(service?.metadata)[INSTANCE];

/** The key of `headers` and of `meta` that holds the mark. Release 0.1.0 reads the header, and Moleculer 0.14 has none. */
export const MARK = "$gateway";

/** Says that a call comes from outside, so that its owner applies `access` and the preflight. */
export interface Mark {
  /** With `level`, the one call that the mark is for: a handler may pass its headers on. */
  action: string;
  level: number;
  /** What the gateway does with an action that declares no rule. A gateway of release 0.1.0 does not say. */
  policy?: Policy;
  /** The gateway's hooks allowed the call by the definition that this instance announced, so no other may run it. */
  instance?: string;
  /** The gateway has a `call` middleware, which may send the call to another action. That one applies what it declares. */
  anyAction?: true;
  /** To a preflight action: the guarded action will get a stream, and so an upload's `$filename` and the like. */
  stream?: boolean;
  /** To a node on Moleculer 0.14: the call is an upload, with or without a file, whose fields are in `meta`. */
  upload?: boolean;
  /** The preflight's answer, if the gateway asked ahead of the call. Nodes of 0.1.0 read this key, so it stays. */
  ruling?: PreflightAnswer;
}

/** The key of `meta` in which a preflight action answers. A hook or a fallback could replace its result, but not this. */
export const PREFLIGHT_ANSWER = "$preflight";

/** What a preflight action answered. The gateway puts it, unchanged, in the mark of the call that follows. */
export interface PreflightAnswer {
  allowed: boolean;
  /** Lets the owner recognize the call that it has allowed. */
  by?: string;
}

/** The calling option by which a node asks its own preflight action, with valid params. The answer is put in it. */
export const OWN_PREFLIGHT = Symbol("own preflight");

export const ownPreflightOf = (ctx: Context) =>
  (ctx.options as { [OWN_PREFLIGHT]?: Partial<PreflightAnswer> })[OWN_PREFLIGHT];

const TAKEN = Symbol("mark");

/** Where a mark may be. */
type Marked = { [MARK]?: Mark & { refused?: true }; [TAKEN]?: Mark };

const isFor = (ctx: Context, mark: Mark | undefined) =>
  mark != null && mark.level === ctx.level && (mark.action === ctx.action?.name || mark.anyAction === true);

/** The mark of a call that has arrived. It is taken out of `meta`, or the handler's own calls would inherit it. */
export function markOf(ctx: Context): Mark | undefined {
  const [meta, locals] = [ctx.meta as Marked, ctx.locals as Marked];
  if (meta[MARK] !== undefined) {
    locals[TAKEN] = meta[MARK];
    delete meta[MARK];
  }
  if (isFor(ctx, locals[TAKEN])) return locals[TAKEN];
  const header = (ctx.headers as Marked | undefined)?.[MARK];
  return isFor(ctx, header) ? header : undefined;
}

/** Tells the gateway, in the `meta` that goes back with the error, that the call was refused before it ran. */
export function setRefused(ctx: Context): void {
  Object.assign(ctx.meta, { [MARK]: { refused: true } });
}

export const wasRefused = (ctx: Context) => (ctx.meta as Marked)[MARK]?.refused === true;
