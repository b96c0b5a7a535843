import type { JsonType } from "../../../schema/json-schema.ts";

/*
 * A JSON Schema as a formula: `and`, `or` and `not` over a few kinds of rule. Equal formulas are one object, so a part
 * that has not changed is known by `===`, whatever it says.
 */

/** In the order in which they are tried for an example. */
export const TYPES = ["number", "string", "boolean", "object", "array", "null"] as const;

/** A rule is about the type that `on` names. Values of any other type meet it, as in JSON Schema. */
type Rule =
  | { kind: "bound"; on: "number"; limit: number; isMax: boolean; exclusive: boolean }
  | { kind: "multiple"; on: "number"; step: number }
  | { kind: "size"; on: "string" | "array" | "object"; limit: number; isMax: boolean }
  | { kind: "pattern"; on: "string"; source: string }
  | { kind: "format"; on: "string" | "number"; name: string }
  /** Each item from the index `from` up to, and without, `to`. */
  | { kind: "items"; on: "array"; from: number; to: number; term: Term }
  | { kind: "count"; on: "array"; atLeast: number; term: Term }
  | { kind: "unique"; on: "array" }
  | { kind: "required"; on: "object"; name: string }
  | { kind: "field"; on: "object"; name: string; term: Term }
  /** Each field whose name fits `names`. `others` marks the rule for the fields that are not declared. */
  | { kind: "fields"; on: "object"; names: Term; term: Term; others: boolean }
  /** What is not understood. It is known only to equal itself. */
  | { kind: "opaque"; on: JsonType | undefined; keyword: string; text: string };

type Shape =
  | Rule
  | { kind: "and"; terms: Term[] }
  | { kind: "or"; terms: Term[] }
  | { kind: "not"; term: Term }
  | { kind: "ref"; term: Term }
  | { kind: "type"; types: JsonType[] }
  | { kind: "enum"; values: Set<unknown> };

export type Term = Shape & { id: number };
export type TermOf<Kind extends Term["kind"]> = Extract<Term, { kind: Kind }>;

export const ANYTHING: Term = { kind: "and", terms: [], id: 0 };
export const NOTHING: Term = { kind: "or", terms: [], id: 1 };

export const ofKind = <Kind extends Term["kind"]>(terms: Iterable<Term>, kind: Kind) =>
  [...terms].filter((term): term is TermOf<Kind> => term.kind === kind);

/** Some terms, and those within them through `and`, references, and the options of an `or` that `follows` accepts. */
export function termsWithin(roots: Term[], follows?: (option: Term) => boolean): Set<Term> {
  const found = new Set(roots);
  for (const term of found) {
    if (term.kind === "ref") found.add(term.term);
    if (term.kind === "and") for (const each of term.terms) found.add(each);
    if (term.kind === "or" && follows) for (const each of term.terms.filter(follows)) found.add(each);
  }
  return found;
}

/** The terms that must all hold for this one to hold. */
export const conjuncts = (root: Term) =>
  [...termsWithin([root])].filter(({ kind }) => kind !== "ref" && kind !== "and");

/** Makes terms, each of them once. */
export class Terms {
  readonly #made = new Map<string, Term>();
  #count = 2;

  and(terms: Term[]): Term {
    return this.#join("and", terms, ANYTHING, NOTHING);
  }

  or(terms: Term[]): Term {
    return this.#join("or", terms, NOTHING, ANYTHING);
  }

  not(term: Term): Term {
    if (term.kind === "not") return term.term;
    if (term === ANYTHING || term === NOTHING) return term === ANYTHING ? NOTHING : ANYTHING;
    return this.#once(`!${term.id}`, { kind: "not", term });
  }

  type(...given: unknown[]): Term {
    const types = TYPES.filter((type) => given.includes(type));
    if (types.length === TYPES.length) return ANYTHING;
    return types.length === 0 ? NOTHING : this.#once(types.join(), { kind: "type", types });
  }

  /** Exactly these values. */
  values(values: unknown[]): Term {
    const isScalar = (value: unknown) => typeof value !== "object" || value === null;
    const scalars = new Set(values.filter(isScalar));
    const texts = Array.from(scalars, (value) => JSON.stringify(value));
    const key = `=${texts.sort().join()}`;
    return this.or([
      scalars.size > 0 ? this.#once(key, { kind: "enum", values: scalars }) : NOTHING,
      ...values.filter((value) => !isScalar(value)).map((value) => this.#container(value as object)),
    ]);
  }

  rule(rule: Rule): Term {
    if ((rule.kind === "items" || rule.kind === "fields") && rule.term === ANYTHING) return ANYTHING;
    let key = "";
    for (const name in rule) {
      const part: unknown = rule[name as keyof Rule];
      if (typeof part === "string") key += `${part.length}:${part}`;
      else if (name !== "id") key += `${typeof part === "object" ? (part as Term).id : (part as number)},`;
    }
    return this.#once(key, rule);
  }

  /** A term whose content is set later, so that it can contain itself. */
  ref(): TermOf<"ref"> {
    return { kind: "ref", term: ANYTHING, id: this.#count++ };
  }

  #container(value: object): Term {
    const on = Array.isArray(value) ? "array" : "object";
    const members = Object.entries(value).flatMap(([name, member], from) => {
      const term = this.values([member]);
      if (on === "array") return this.rule({ kind: "items", on, from, to: from + 1, term });
      return [this.rule({ kind: "required", on, name }), this.rule({ kind: "field", on, name, term })];
    });
    const limit = Object.keys(value).length;
    const sizes = [false, true].map((isMax) => this.rule({ kind: "size", on, limit, isMax }));
    return this.and([this.type(on), ...members, ...sizes]);
  }

  #join(kind: "and" | "or", given: Term[], neutral: Term, decisive: Term): Term {
    const members = new Set<Term>();
    for (const term of given) {
      if (term === decisive) return decisive;
      if (term.kind !== kind) members.add(term);
      else for (const inner of term.terms) members.add(inner);
    }
    const terms = [...members];
    if (terms.length < 2) return terms[0] ?? neutral;
    const ids = terms.map(({ id }) => id).sort((a, b) => a - b);
    return this.#once(kind + ids.join(), { kind, terms });
  }

  #once(key: string, shape: Shape): Term {
    let term = this.#made.get(key);
    if (!term) this.#made.set(key, (term = Object.assign(shape, { id: this.#count++ })));
    return term;
  }
}
