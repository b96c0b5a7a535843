/*
 * Taken literally, a new field breaks: old params could hold anything under its name, and an old result could not hold
 * it at all. In practice callers send only what was declared, and pass over what they do not know. So, unless the check
 * is strict, the schema that takes the values is loosened for the fields that only the new version declares.
 */

import { surelyMisfits } from "./schema/fits.ts";
import { conjuncts, NOTHING, ofKind, type Term, type TermOf, type Terms, termsWithin } from "./schema/terms.ts";
import { fieldPath, type Side } from "./wording.ts";

/**
 * Loosens `taker` for the values that come from `giver`. For `"params"`, it drops the rules for the fields that the
 * giver does not declare. For `"returns"`, it lets in the fields that only the giver declares.
 */
export function allowNewFields(terms: Terms, taker: Term, giver: Term, side: Side, root: Side = side) {
  const added = new Set<string>();
  const loosened = new Map<string, Term>();

  function loosen(term: Term, givers: Term[], path: string): Term {
    if (givers.includes(term)) return term;
    if (term.kind === "or") return terms.or(term.terms.map((each) => loosen(each, givers, path)));
    if (term.kind === "ref") return loosenRef(term, givers, path);
    const given = rulesAt(givers, tagsOf(term));
    function loosenPart(part: Term): Term {
      if (given.has(part)) return part;
      return part.kind === "or" || part.kind === "ref" ? loosen(part, givers, path) : loosenRule(part, given, path);
    }
    return term.kind === "and" ? terms.and(term.terms.map(loosenPart)) : loosenPart(term);
  }

  function loosenRef(term: TermOf<"ref">, givers: Term[], path: string): Term {
    const key = [term.id, ...new Set(givers.map(({ id }) => id).sort((a, b) => a - b))].join();
    const known = loosened.get(key);
    if (known) return known;
    if (loosened.size > MAX_PLACES) return term;
    const ref = terms.ref();
    loosened.set(key, ref);
    ref.term = loosen(term.term, givers, path);
    loosened.set(key, ref.term === term.term ? term : ref);
    return loosened.get(key) as Term;
  }

  function loosenRule(rule: Term, given: Set<Term>, path: string): Term {
    if (rule.kind !== "items" && rule.kind !== "field" && rule.kind !== "fields") return rule;
    const inside = (parts: { term: Term }[], step: string) =>
      terms.rule({ ...rule, term: loosen(rule.term, parts.map(innerTerm), step) });
    if (rule.kind === "items") {
      const parts = ofKind(given, "items").filter(({ from, to }) => from < rule.to && rule.from < to);
      return inside(parts, `${path}[]`);
    }
    if (rule.kind === "field") {
      const { name } = rule;
      const parts = [
        ...ofKind(given, "field").filter((each) => each.name === name),
        ...ofKind(given, "fields").filter(({ names, term }) => term !== NOTHING && !surelyMisfits(names, name)),
      ];
      const isSent = parts.length > 0 || ofKind(given, "required").some((each) => each.name === name);
      if (isSent || side === "returns" || rule.term === NOTHING) return inside(parts, fieldPath(path, name));
      added.add(fieldPath(path, name));
      return terms.and([]);
    }
    if (side === "returns" && rule.others && rule.term === NOTHING) {
      const declared = terms.values(ofKind(given, "field").map(({ name }) => name));
      return terms.rule({ ...rule, names: terms.and([rule.names, terms.not(declared)]) });
    }
    const parts = [
      ...ofKind(given, "fields"),
      ...ofKind(given, "field").filter(({ name }) => !surelyMisfits(rule.names, name)),
    ];
    return inside(parts, `${path}.*`);
  }

  return { term: loosen(taker, [giver], root), added };
}

const innerTerm = ({ term }: { term: Term }) => term;

/** Past this many, a part is left as strict as it is. */
const MAX_PLACES = 5000;

/** The fields that tell the cases of a union apart, each with its values. */
function tagsOf(term: Term): [name: string, values: Set<unknown>][] {
  const parts = conjuncts(term);
  const required = new Set(ofKind(parts, "required").map(({ name }) => name));
  return ofKind(parts, "field")
    .filter(({ name }) => required.has(name))
    .flatMap(({ name, term: field }) =>
      ofKind(conjuncts(field), "enum").map(({ values }): [string, Set<unknown>] => [name, values]),
    );
}

/** All that some terms say of one value, without the cases of a union that the `tags` rule out. */
function rulesAt(roots: Term[], tags: ReturnType<typeof tagsOf>): Set<Term> {
  const isRuledOut = (option: Term) =>
    tags.length > 0 &&
    tagsOf(option).some(([name, values]) =>
      tags.some(([tag, own]) => tag === name && ![...values].some((value) => own.has(value))),
    );
  return termsWithin(roots, (option) => !isRuledOut(option));
}
