import type { DefinitionNode, ObjectTypeExtensionNode } from "graphql";
import { isPlainObject } from "../../../schema/plain-object.ts";
import type { ActionOnNode, AnnouncedService } from "../../gateway/protocol.ts";
import { peers } from "../peers.ts";
import { partsOf, ROOT_TYPES, resolverPart, type SchemaPart } from "./parts.ts";
import { declaredRelation, readRelation } from "./relation.ts";

/** A service and its exposed actions, as one node announced them. */
export interface Instance {
  service: AnnouncedService;
  actions: ActionOnNode[];
}

type Warn = (text: string) => void;

const TYPE_KEYS = ["type", "interface", "union", "enum", "input"];
const KNOWN_KEYS = [...TYPE_KEYS, "query", "mutation", "dataLoaderOptions"];

/** The parts that an instance declares. Throws, saying where, if they cannot be read. */
export function readInstance({ service, actions }: Instance, warn: Warn): Map<string, SchemaPart> {
  const { fullName } = service;
  const { resolvers, ...declared } = keysOf(service.settings.graphql, "settings.graphql");
  const found = [
    ...readTypes(declared, "settings.graphql", fullName, warn),
    ...actions.flatMap(({ name, definition }) => {
      const where = `graphql of ${name}`;
      return readTypes(keysOf(definition.graphql, where), where, fullName, warn, name);
    }),
  ];

  const parts = new Map<string, SchemaPart>();
  for (const part of found) {
    const twin = parts.get(part.name);
    if (twin && twin.signature !== part.signature) throw new Error(`it declares ${part.name} twice, differently`);
    parts.set(part.name, part);
  }
  // An entry in `resolvers` may give an action's own field the `params` or `metaParams` that it cannot declare.
  for (const part of readResolvers(resolvers, fullName, warn)) parts.set(part.name, part);
  return parts;
}

/** The root fields of a declaration, each as an extension of `Query` or `Mutation`. */
export function rootFields(declared: Record<string, unknown>, where: string, service: string) {
  return ROOT_TYPES.flatMap((type) => {
    const key = type.toLowerCase();
    return parseAll(declared[key], `${key} in ${where}`, service, (text) => `extend type ${type} { ${text}\n}`);
  }) as ObjectTypeExtensionNode[];
}

function readTypes(declared: Record<string, unknown>, where: string, service: string, warn: Warn, action?: string) {
  for (const key of Object.keys(declared)) {
    if (!KNOWN_KEYS.includes(key)) warn(`${key} in ${where} is not supported, and is ignored`);
  }
  const types = TYPE_KEYS.flatMap((key) => parseAll(declared[key], `${key} in ${where}`, service)).filter((node) => {
    const name = "name" in node ? node.name?.value : undefined;
    if (node.kind === peers().graphql.Kind.DIRECTIVE_DEFINITION) warn(`the directive @${name} has no effect`);
    if (name === "Subscription") warn(`the type Subscription in ${where} is not supported, and is ignored`);
    return name !== "Subscription";
  });
  const roots = rootFields(declared, where, service);
  const resolvers = roots.flatMap(({ name, fields = [] }) =>
    action ? fields.map((field) => resolverPart(name.value, field.name.value, declaredRelation(action))) : [],
  );
  return [...[...types, ...roots].flatMap(partsOf), ...resolvers];
}

function readResolvers(resolvers: unknown, service: string, warn: Warn): SchemaPart[] {
  return Object.entries(keysOf(resolvers, "settings.graphql.resolvers")).flatMap(([type, members]) => {
    // What is left of a function, or of a scalar's class, after the trip from another node.
    if (!isPlainObject(members) || Object.keys(members).length === 0) {
      warn(`resolvers.${type} is ignored: custom scalars, and functions on other nodes, are not supported`);
      return [];
    }
    return Object.entries(members).map(([member, given]) => {
      const where = `resolvers.${type}.${member}`;
      if (!isPlainObject(given) || !("action" in given)) return resolverPart(type, member, { given });
      if (given.fileUploadArg) warn(`fileUploadArg in ${where} is not supported, and is ignored`);
      return resolverPart(type, member, readRelation(given, where, service));
    });
  });
}

function keysOf(declared: unknown, where: string): Record<string, unknown> {
  if (isPlainObject(declared)) return declared;
  if (!declared) return {};
  throw new Error(`${where} must be an object`);
}

/** Each node's source is named for its service, so that an error in the joined schema leads back to it. */
function parseAll(declared: unknown, where: string, service: string, wrap = (text: string) => text): DefinitionNode[] {
  const { parse, Source } = peers().graphql;
  const given = [declared ?? []].flat();
  if (!given.every((text) => typeof text === "string")) throw new Error(`${where} must be a string or a list of them`);
  const texts = given.filter((text) => text.replace(/#.*/g, "").trim() !== "");
  try {
    return texts.flatMap((text) => parse(new Source(wrap(text), service)).definitions);
  } catch (cause) {
    const { message, locations } = cause as Error & { locations?: { line: number }[] };
    throw new Error(`${where}, line ${locations?.[0]?.line ?? 1}: ${message}`, { cause });
  }
}
