import { parse, type Token } from "path-to-regexp";
import { takeName } from "../../core/unused-name.ts";
import { oncePer } from "../../schema/once-per.ts";
import type { ServedRoute } from "../gateway/protocol.ts";

/** One method of one path of the document. */
export interface Operation {
  id: string;
  /** In lower case. */
  method: string;
  path: string;
  slots: Slot[];
  route: ServedRoute;
}

interface Candidate {
  method: string;
  template: Template;
  route: ServedRoute;
}

const USUAL_METHODS = ["get", "post", "put", "patch", "delete"];
const OPENAPI_METHODS = [...USUAL_METHODS, "head", "options", "trace"];

/** The operations that stand for these routes, ordered by path and method. */
export function listOperations(routes: readonly ServedRoute[]): Operation[] {
  const candidates = unshadowed(routes.filter(isOffered).flatMap(candidatesOf));
  const idOf = createIds(candidates);
  // To OpenAPI, paths that differ only in the names of their parameters are one path, which has one spelling.
  const spellings = new Map(candidates.toReversed().map(({ template }) => [template.shape, template]));

  const operations = candidates.map((candidate) => {
    const { method, template, route } = candidate;
    const { path, slots: named } = spellings.get(template.shape) ?? template;
    const slots = template.slots.map((slot, index) => ({ ...slot, name: named[index]?.name ?? slot.name }));
    return { id: idOf(candidate), method, path, slots, route };
  });
  const rank = ({ method }: Operation) => OPENAPI_METHODS.indexOf(method);
  return operations.sort((a, b) => (a.path === b.path ? rank(a) - rank(b) : a.path < b.path ? -1 : 1));
}

/** An action that has no route of its own, and that nobody may call, is left out of the document. */
const isOffered = ({ mapped, onNodes }: ServedRoute) => !mapped || onNodes.some(({ access }) => access !== "deny");

const candidatesOf = oncePer((route: ServedRoute): Candidate[] => {
  const templates = spellingsOf(parse(route.path).tokens).map(toTemplate);
  return templates.flatMap((template) => methodsOf(route).map((method) => ({ method, template, route })));
});

function methodsOf({ method, mapped, kind, onNodes }: ServedRoute): string[] {
  if (method !== "*") return [method.toLowerCase()].filter((name) => OPENAPI_METHODS.includes(name));
  const needsBody = kind !== "json" || onNodes.some(({ contract }) => contract.params?.type === "array");
  return (mapped ? ["get", "post"] : USUAL_METHODS).filter((name) => name !== "get" || !needsBody);
}

/** Of the candidates for one method and path, the gateway takes the first, but a parameter before a wildcard. */
function unshadowed(candidates: Candidate[]): Candidate[] {
  const rivals = Map.groupBy(candidates, ({ method, template }) => `${method} ${template.shape}`);
  const isExact = ({ template }: Candidate) => !template.slots.some((slot) => slot.wildcard);
  const winners = new Set([...rivals.values()].map((group) => group.find(isExact) ?? group[0]));
  return candidates.filter((candidate) => winners.has(candidate));
}

/** An action's first operation has the action's name, and the others add their method and path. */
function createIds(candidates: Candidate[]): (candidate: Candidate) => string {
  const firsts = new Map(candidates.toReversed().map((candidate) => [candidate.route.action, candidate]));
  const taken = new Set(firsts.keys());
  return (candidate) => {
    const { method, template, route } = candidate;
    if (firsts.get(route.action) === candidate) return route.action;
    return takeName([route.action, method, ...(template.path.match(/[a-z\d]+/gi) ?? [])].join("_"), taken);
  };
}

/** A parameter in a path. */
interface Slot {
  /** What the template calls it. */
  name: string;
  /** The param that the action gets it as. */
  key: string;
  wildcard: boolean;
}

/** A path as OpenAPI writes it. */
interface Template {
  /** Such as `/todos/{id}`. */
  path: string;
  /** The path without its names: `/todos/{}`. */
  shape: string;
  slots: Slot[];
}

type FlatToken = Exclude<Token, { type: "group" }>;

/** OpenAPI has no optional segments, so `/a{/:b}` has two spellings: `/a/{b}` and `/a`. */
function spellingsOf(tokens: Token[]): FlatToken[][] {
  let spellings: FlatToken[][] = [[]];
  for (const token of tokens) {
    const endings = token.type === "group" ? [...spellingsOf(token.tokens), []] : [[token]];
    spellings = spellings.flatMap((start) => endings.map((ending) => [...start, ...ending]));
  }
  return spellings;
}

function toTemplate(tokens: FlatToken[]): Template {
  const slots: Slot[] = [];
  const names = new Set<string>();
  let spelt = "";
  for (const token of tokens) {
    if (token.type === "text") spelt += token.value.replace(/[{}?#]/g, encodeURIComponent);
    else {
      const name = takeName(token.name.replace(/[{}/?#]/g, "_"), names);
      slots.push({ name, key: token.name, wildcard: token.type === "wildcard" });
      spelt += `{${name}}`;
    }
  }
  const path = spelt.replace(/\/$/, "").replace(/^\/?/, "/");
  return { path, shape: path.replace(/\{[^}]*\}/g, "{}"), slots };
}
