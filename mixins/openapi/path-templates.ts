import { parse, type Token } from "path-to-regexp";
import { unusedName } from "./unused-name.ts";

/** A parameter in a path. */
export interface Slot {
  /** What the template calls it. */
  name: string;
  /** The param that the action gets it as. */
  key: string;
  wildcard: boolean;
}

/** A path as OpenAPI writes it. */
export interface Template {
  /** Such as `/todos/{id}`. */
  path: string;
  /** The path without its names: `/todos/{}`. */
  shape: string;
  slots: Slot[];
}

type Piece = Exclude<Token, { type: "group" }>;

/** OpenAPI has no optional segments, so `/a{/:b}` is two templates: `/a/{b}` and `/a`. */
export function templatesOf(pattern: string): Template[] {
  return spellingsOf(parse(pattern).tokens).map(toTemplate);
}

function spellingsOf(tokens: Token[]): Piece[][] {
  let spellings: Piece[][] = [[]];
  for (const token of tokens) {
    const endings = token.type === "group" ? [...spellingsOf(token.tokens), []] : [[token]];
    spellings = spellings.flatMap((start) => endings.map((ending) => [...start, ...ending]));
  }
  return spellings;
}

function toTemplate(pieces: Piece[]): Template {
  const slots: Slot[] = [];
  const names = new Set<string>();
  let written = "";
  for (const piece of pieces) {
    if (piece.type === "text") written += piece.value.replace(/[{}?#]/g, encodeURIComponent);
    else {
      const name = unusedName(piece.name.replace(/[{}/?#]/g, "_"), names);
      slots.push({ name, key: piece.name, wildcard: piece.type === "wildcard" });
      written += `{${name}}`;
    }
  }
  const path = written.replace(/\/$/, "").replace(/^\/?/, "/");
  return { path, shape: path.replace(/\{[^}]*\}/g, "{}"), slots };
}
