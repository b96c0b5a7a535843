import { createHash } from "node:crypto";
import { Utils } from "moleculer";

/** The key of the gateway's `metadata` that holds its `ToolOptions`, from which a snapshot tells the tools' names. */
export const TOOL_OPTIONS = "$mcp";

export interface ToolOptions {
  toolNamePrefix: string;
  services?: string[];
  excludeActions: string[];
}

export const matchesAny = (name: string, patterns: string[]) => patterns.some((pattern) => Utils.match(name, pattern));

/** Whether the options let an action of this service be a tool. */
export const selects = ({ services, excludeActions }: ToolOptions, service: string, action: string) =>
  (!services || matchesAny(service, services)) && !matchesAny(action, excludeActions);

const MAX_LENGTH = 64;
const HASH_LENGTH = 8;

/** The nearest spelling of `name` that every assistant accepts for a tool or a property. */
export function safeName(name: string): string {
  const safe = transliterate(name);
  return safe.length <= MAX_LENGTH && /[a-z\d]/i.test(safe) ? safe : hashedName(name, name);
}

/** A safe spelling of `name` that ends in a hash of `identity`, so that every replica arrives at the same one. */
export function hashedName(name: string, identity: string): string {
  const hash = createHash("sha256").update(identity).digest("hex").slice(0, HASH_LENGTH);
  return `${transliterate(name).slice(0, MAX_LENGTH - HASH_LENGTH - 1)}_${hash}`;
}

function transliterate(name: string): string {
  const unaccented = name.normalize("NFKD").replace(/\p{Mark}/gu, "");
  return unaccented.replace(/[^\w-]/gu, "_").replace(/^(?=[\d-])/, "_");
}
