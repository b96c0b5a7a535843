import type { ToolAnnotations } from "@modelcontextprotocol/server";
import { Utils } from "moleculer";
import { z } from "zod";
import type { Release } from "../../gateway/types.ts";
import type { Settings } from "../options.ts";
import { describeInput, type Input } from "../schema/input.ts";
import { describeOutput, type Output } from "../schema/output.ts";
import type { Host } from "../types.ts";
import { hintsOf } from "./hints.ts";
import { safeName } from "./names.ts";

/** The tool that one release of an action asks to be. */
export interface Offer {
  release: Release;
  name: string;
  /** The name comes from `mcp.name`. */
  chosen: boolean;
  title?: string;
  description: string;
  annotations: ToolAnnotations;
  input: Input;
  output?: Output;
}

/** What assistants can reach. */
export interface Reach {
  /** The offers of all releases that are up. */
  offers: () => Offer[];
  offerOf: (release: Release) => Offer | undefined;
}

const hint = z.boolean().optional();
const words = z.string().optional();

// Strict, so that a misspelt `enabled: false` does not expose the action.
const declaration = z.strictObject({
  name: words,
  title: words,
  description: words,
  enabled: z.boolean().optional(),
  annotations: z
    .strictObject({
      title: words,
      readOnlyHint: hint,
      destructiveHint: hint,
      idempotentHint: hint,
      openWorldHint: hint,
    })
    .optional(),
});

export const matchesAny = (name: string, patterns: string[]) => patterns.some((pattern) => Utils.match(name, pattern));

/** Gives a function that reads each release once. A release that is no tool, or is malformed, offers nothing. */
export function createOffers({ service, settings }: Host): Reach["offerOf"] {
  const offers = new WeakMap<Release, Offer | undefined>();
  return (release) => {
    if (offers.has(release)) return offers.get(release);
    offers.set(release, undefined);
    try {
      if (isSelected(release, settings)) offers.set(release, readOffer(release, settings));
    } catch (error) {
      service.logger.warn(`${release.name} is not an MCP tool: ${(error as Error).message}`);
    }
    return offers.get(release);
  };
}

function isSelected({ name, service, definition: { mcp } }: Release, { services, excludeActions }: Settings): boolean {
  if (mcp === false || (mcp == null && service.metadata.$category === "gateway")) return false;
  return (!services || matchesAny(service.fullName, services)) && !matchesAny(name, excludeActions);
}

function readOffer(release: Release, { toolNamePrefix }: Settings): Offer | undefined {
  const { definition, contract } = release;
  const { data: mcp, error } = declaration.safeParse(definition.mcp === true ? {} : (definition.mcp ?? {}));
  if (error) throw new Error(`its mcp must be true, false or an object of options.\n${z.prettifyError(error)}`);
  if (mcp.enabled === false) return undefined;

  const overrides = Object.entries(mcp.annotations ?? {}).filter(([, value]) => value !== undefined);
  return {
    release,
    name: safeName(mcp.name || toolNamePrefix + release.name),
    chosen: Boolean(mcp.name),
    title: firstText(mcp.title, definition.title),
    description: firstText(mcp.description, definition.description) ?? `Calls the action ${release.name}.`,
    annotations: { ...hintsOf(definition.rest), ...Object.fromEntries(overrides) },
    input: describeInput(contract.params),
    output: describeOutput(contract.returns),
  };
}

const firstText = (...values: unknown[]) =>
  values.find((value): value is string => typeof value === "string" && !!value);
