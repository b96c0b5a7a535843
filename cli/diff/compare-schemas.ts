import { allowNewFields } from "./new-fields.ts";
import { fits } from "./schema/fits.ts";
import { readSchemas } from "./schema/read.ts";
import { conjuncts, ofKind, type Term, Terms } from "./schema/terms.ts";
import { Search } from "./search/index.ts";
import { isFound } from "./search/outcome.ts";
import { describeFault, faultOf, fieldPath, itemPath, type Side } from "./wording.ts";

export interface Finding {
  /** Such as `params.lang`, `returns.items[].id`, `access` or `rest`. */
  field?: string;
  breaking: boolean;
  message: string;
  /** Whole params, or a whole result, that one version takes and the other refuses. */
  example?: unknown;
  /** The change could not be shown to be safe, nor to break. */
  undecided?: true;
}

/** The steps to decide whether one pair of schemas breaks, and as many again to tell its breaks apart. About a second's worth. */
const STEPS = 200_000;

/** Gives a function that compares two versions of a schema. It remembers what it learns, as actions have much in common. */
export function schemaComparer(strict: boolean) {
  const terms = new Terms();
  const search = new Search(terms);

  function compare(side: Side, before: unknown, after: unknown): Finding[] {
    const [old, next] = readSchemas(terms, [before, after]) as [Term, Term];
    if (old === next) return [];
    // Params go from old callers to the new action. A result goes from the new action to old callers.
    const [giver, taker] = side === "params" ? [old, next] : [next, old];
    const { term: lenient, added } = allowNewFields(terms, next, old, "params", side);
    const wanted = strict ? taker : side === "params" ? lenient : allowNewFields(terms, old, next, side).term;

    const breaks = findBreaks(side, giver, wanted, taker);
    const harmless: Finding[] = [...added].map((field) => ({ field, breaking: false, message: `${field} is new` }));
    if (breaks.length + harmless.length === 0) harmless.push(...findEased(side, giver, taker));
    return [...breaks, ...harmless.filter(({ field }) => !breaks.some((each) => each.field === field))];
  }

  /** One finding for each field. `wanted` is split into its rules, for as long as some value of `giver` breaks them. */
  function findBreaks(side: Side, giver: Term, wanted: Term, taker: Term): Finding[] {
    const findings = new Map<string | undefined, Finding>();
    const unchanged = new Set(conjuncts(giver));
    const unfolded = new Set<Term>();

    /** Gives whether the term is safe. `whole` turns a term for the value at `field` into one for the whole value. */
    function visit(term: Term, field: string, whole: (term: Term) => Term): boolean {
      const rule = whole(term);
      const outcome = unchanged.has(rule) ? "none" : search.attempt(terms.and([giver, terms.not(rule)]));
      if (outcome === "none") return true;
      if (term === wanted) search.steps = STEPS;
      const count = findings.size;
      if (search.steps > 0 && visitParts(term, field, whole) && !isFound(outcome)) return true;
      if ([...findings.values()].slice(count).some((each) => !each.undecided || !isFound(outcome))) return false;

      if (isFound(outcome) && fits(giver, outcome.value) === true && fits(taker, outcome.value) === false) {
        const fault = faultOf(rule, outcome.value, side);
        add({ field: fault.field, breaking: true, message: describeFault(fault, side), example: outcome.value });
      } else add(undecided(field, term));
      return false;
    }

    function add(finding: Finding): void {
      const known = findings.get(finding.field);
      if (!known || (known.undecided && !finding.undecided)) findings.set(finding.field, finding);
    }

    /** Gives whether the term has parts, and all of them are safe. */
    function visitParts(term: Term, field: string, whole: (term: Term) => Term): boolean {
      if (term.kind === "and")
        return term.terms.map((part) => search.steps > 0 && visit(part, field, whole)).every(Boolean);
      if (term.kind === "field" || term.kind === "items") {
        const path = term.kind === "field" ? fieldPath(field, term.name) : itemPath(field, term);
        return visit(term.term, path, (inner) => whole(terms.rule({ ...term, term: inner })));
      }
      if (term.kind === "ref" && !unfolded.has(term)) return unfolded.add(term) && visit(term.term, field, whole);
      if (term.kind !== "or") return false;
      // Such as "this, or null".
      const [main, ...others] = term.terms.filter(({ kind }) => kind !== "type");
      if (!main || others.length > 0) return false;
      return visit(main, field, (inner) => whole(terms.or([inner, ...ofKind(term.terms, "type")])));
    }

    search.steps = STEPS;
    return visit(wanted, side, (term) => term) ? [] : [...findings.values()];
  }

  /** A change that breaks nothing: params accept more, or a result holds less. */
  function findEased(side: Side, giver: Term, taker: Term): Finding[] {
    search.steps = STEPS / 20;
    const outcome = search.attempt(terms.and([taker, terms.not(giver)]));
    if (!isFound(outcome)) return [];
    const { field } = faultOf(giver, outcome.value, side);
    const message = `${field} ${side === "params" ? "accepts more" : "holds less"} than before`;
    return [{ field, breaking: false, message, example: outcome.value }];
  }

  return (side: Side, before: unknown, after: unknown): Finding[] => {
    try {
      return JSON.stringify(before) === JSON.stringify(after) ? [] : compare(side, before, after);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      return [undecided(side)];
    }
  };
}

function undecided(field: string, term?: Term): Finding {
  const keyword =
    term?.kind === "opaque" ? term.keyword : term?.kind === "pattern" || term?.kind === "format" ? term.kind : "";
  const message = `${field} has changed${keyword && ` in its ${keyword}`}. The check cannot decide whether that is safe, so it counts as breaking`;
  return { field, breaking: true, message, undecided: true };
}
