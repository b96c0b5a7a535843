import { typeOf } from "../../schema/json-schema.ts";
import { fits } from "./schema/fits.ts";
import { conjuncts, NOTHING, ofKind, type Term } from "./schema/terms.ts";

export type Side = "params" | "returns";

/** The rule that a value breaks, and where. */
interface Fault {
  field: string;
  rule: Term;
  value: unknown;
  /** How far into the value the fault lies. */
  depth: number;
}

export const fieldPath = (path: string, name: string) =>
  /^[\p{L}\p{N}_$-]+$/u.test(name) ? `${path}.${name}` : `${path}[${JSON.stringify(name)}]`;

/** Why a value does not fit a term. Of the cases of a union, it goes by the one that the value comes nearest to. */
export function faultOf(term: Term, value: unknown, field: string, depth = 0): Fault {
  const here = { field, rule: term, value, depth };
  const within = (inner: Term, member: unknown, path: string) => faultOf(inner, member, path, depth + 1);
  switch (term.kind) {
    case "ref":
      return faultOf(term.term, value, field, depth);
    case "and": {
      const broken = term.terms.find((each) => fits(each, value) === false);
      return broken ? faultOf(broken, value, field, depth) : here;
    }
    case "or": {
      const near = term.terms.filter((option) => isMeant(option, value));
      const faults = near.map((option) => faultOf(option, value, field, depth)).sort((a, b) => b.depth - a.depth);
      return faults[0] ?? { ...here, ...unknownTag(term.terms, value, field) };
    }
    case "required":
      return { ...here, field: fieldPath(field, term.name) };
    case "field":
      return within(term.term, Object(value)[term.name], fieldPath(field, term.name));
    case "fields": {
      const isBroken = ([name, member]: [string, unknown]) =>
        fits(term.names, name) && fits(term.term, member) === false;
      const [name = "", member] = Object.entries(value as object).find(isBroken) ?? [];
      return within(term.term, member, fieldPath(field, name));
    }
    case "items": {
      const item = (value as unknown[]).slice(term.from, term.to).find((each) => fits(term.term, each) === false);
      return within(term.term, item, itemPath(field, term));
    }
    default:
      return here;
  }
}

export const itemPath = (path: string, { from, to }: { from: number; to: number }) =>
  `${path}[${to === Infinity && from === 0 ? "" : from}]`;

/** The fields of a case that hold a fixed value, and to which `value` gives another. */
const wrongTags = (option: Term, value: unknown) =>
  ofKind(conjuncts(option), "field").filter(
    (rule) =>
      ofKind(conjuncts(rule.term), "enum").some(({ values }) => values.size === 1) && fits(rule, value) === false,
  );

function isMeant(option: Term, value: unknown): boolean {
  if (option.kind === "not") return false;
  const hasOtherType = conjuncts(option).some(
    (rule) => (rule.kind === "type" || rule.kind === "enum") && !fits(rule, value),
  );
  return !hasOtherType && wrongTags(option, value).length === 0;
}

function unknownTag(options: Term[], value: unknown, field: string): Partial<Fault> {
  const [tag] = options.flatMap((option) => wrongTags(option, value));
  return tag ? { field: fieldPath(field, tag.name), value: Object(value)[tag.name] } : {};
}

const UNITS = { string: "character", array: "item", object: "field" };
const TYPE_NAMES = {
  number: "a number",
  string: "a string",
  boolean: "a boolean",
  object: "an object",
  array: "a list",
  null: "null",
};

/** What a rule asks, to follow "must". */
function demandOf(rule: Term): string | undefined {
  switch (rule.kind) {
    case "bound":
      return `be ${rule.exclusive ? (rule.isMax ? "less than" : "more than") : rule.isMax ? "at most" : "at least"} ${rule.limit}`;
    case "multiple":
      return rule.step === 1 ? "be a whole number" : `be a multiple of ${rule.step}`;
    case "size":
      return `have at ${rule.isMax ? "most" : "least"} ${rule.limit} ${UNITS[rule.on]}${rule.limit === 1 ? "" : "s"}`;
    case "pattern":
      return `match /${rule.source}/`;
    case "format":
      return `have the format ${rule.name}`;
    case "unique":
      return "have no item twice";
    default:
      return undefined;
  }
}

/** A fault in words: of params against the new schema, or of a result against the old one. */
export function describeFault({ field, rule, value }: Fault, side: Side): string {
  const say = (ofParams: string, ofResult: string) => `${field} ${side === "params" ? ofParams : ofResult}`;
  if (rule.kind === "required") return say("is now required", "may now be missing");
  if (rule === NOTHING) return say("is no longer accepted", "may now be present");
  const demand = demandOf(rule);
  if (demand) return say(`must now ${demand}`, `no longer has to ${demand}`);
  const type = typeOf(value);
  if (rule.kind !== "type" && (type === "object" || type === "array"))
    return say("accepts less than before", "may hold what it could not before");
  const what = rule.kind === "type" ? TYPE_NAMES[type] : shortened(JSON.stringify(value), 40);
  return say(`can no longer be ${what}`, `may now be ${what}`);
}

export const shortened = (text: string, length: number) => (text.length > length ? `${text.slice(0, length)}…` : text);
