import { itemsOf, listIn, mapIn } from "../../../schema/json-schema.ts";
import { isPlainObject } from "../../../schema/plain-object.ts";
import type { JsonSchema } from "../../../schema/types.ts";
import { SchemaDocument } from "./document.ts";
import { ANYTHING, NOTHING, type Term, type TermOf, type Terms } from "./terms.ts";
import { isKnownFormat } from "./text.ts";
import { unevaluatedRules } from "./unevaluated.ts";

/** Keywords of draft 3 and of Ajv that refuse values. Any other unknown keyword only annotates, as the standard says. */
const NOT_UNDERSTOOD = /^(divisibleBy|disallow|extends|format(Exclusive)?(Minimum|Maximum))$/;

const SIZES = [
  ["string", "minLength", "maxLength"],
  ["array", "minItems", "maxItems"],
  ["object", "minProperties", "maxProperties"],
] as const;

const entriesOf = (value: unknown) => Object.entries(mapIn(value));

/**
 * The terms of some schemas, of draft 4 to 2020-12. References that lead to the same thing become the same term, also
 * when they are recursive or named differently. To find them, all start as one group, and a group is split for as long
 * as its members read differently.
 */
export function readSchemas(terms: Terms, schemas: unknown[]): Term[] {
  const documents = schemas.map((schema) => new SchemaDocument(schema));
  const targets = new Map<unknown, { document: SchemaDocument; ref: TermOf<"ref"> }>();
  const first = terms.ref();
  const read = (document: SchemaDocument, schema: unknown) =>
    new Reader(terms, document, (target) => {
      if (!targets.has(target)) targets.set(target, { document, ref: first });
      return targets.get(target)?.ref ?? first;
    }).read(schema);

  for (let count = 1; ; ) {
    const roots = documents.map((document) => read(document, document.root));
    const groups = new Map<string, { ref: TermOf<"ref"> }[]>();
    for (const [schema, target] of targets) {
      target.ref.term = read(target.document, schema);
      const key = `${target.ref.id} ${target.ref.term.id}`;
      if (!groups.get(key)?.push(target)) groups.set(key, [target]);
    }
    if (groups.size <= count) return roots;
    count = groups.size;
    for (const members of groups.values()) {
      const ref = terms.ref();
      for (const member of members) member.ref = ref;
    }
  }
}

class Reader {
  readonly terms: Terms;
  readonly document: SchemaDocument;
  readonly #refTo: (target: unknown) => Term;

  constructor(terms: Terms, document: SchemaDocument, refTo: (target: unknown) => Term) {
    this.terms = terms;
    this.document = document;
    this.#refTo = refTo;
  }

  read(schema: unknown): Term {
    if (!isPlainObject(schema)) return schema === false ? NOTHING : ANYTHING;
    const { terms, document } = this;
    const references = document.referencesOf(schema).map(({ keyword, address, target }) => {
      if (target === undefined) return terms.rule({ kind: "opaque", on: undefined, keyword, text: address });
      return isPlainObject(target) ? this.#refTo(target) : this.read(target);
    });
    if (document.refStandsAlone && references.length > 0) return terms.and(references);
    return terms.and([
      ...this.#values(schema),
      ...this.#scalars(schema),
      ...this.#objects(schema),
      ...this.#arrays(schema),
      ...references,
      ...this.#logic(schema),
      ...unevaluatedRules(schema, this),
    ]);
  }

  *#values(schema: JsonSchema): Generator<Term> {
    const { terms } = this;
    if (schema.type !== undefined && schema.type !== "any") {
      const types = [schema.type, schema.nullable === true ? "null" : []].flat();
      const onlyWhole = types.includes("integer") && !types.includes("number");
      yield terms.type(...types, onlyWhole && "number");
      if (onlyWhole) yield terms.rule({ kind: "multiple", on: "number", step: 1 });
    }
    if (Array.isArray(schema.enum)) yield terms.values(schema.enum);
    if (schema.const !== undefined) yield terms.values([schema.const]);
    for (const [on, ...keywords] of SIZES) {
      for (const [index, keyword] of keywords.entries()) {
        const [limit, isMax] = [schema[keyword], index === 1];
        if (typeof limit === "number" && (isMax || limit > 0)) yield terms.rule({ kind: "size", on, limit, isMax });
      }
    }
    for (const keyword of Object.keys(schema).filter((each) => NOT_UNDERSTOOD.test(each))) {
      const text = this.document.textOf({ not: schema[keyword] });
      yield terms.rule({ kind: "opaque", on: undefined, keyword, text });
    }
  }

  *#scalars(schema: JsonSchema): Generator<Term> {
    const { terms } = this;
    for (const [isMax, limit, beyond] of [
      [false, schema.minimum, schema.exclusiveMinimum],
      [true, schema.maximum, schema.exclusiveMaximum],
    ] as const) {
      const bound = { kind: "bound", on: "number", isMax } as const;
      if (typeof limit === "number") yield terms.rule({ ...bound, limit, exclusive: beyond === true });
      if (typeof beyond === "number") yield terms.rule({ ...bound, limit: beyond, exclusive: true });
    }
    const { multipleOf: step, pattern: source, format: name } = schema;
    if (typeof step === "number" && step > 0) yield terms.rule({ kind: "multiple", on: "number", step });
    if (typeof source === "string") yield terms.rule({ kind: "pattern", on: "string", source });
    // Zod gives formats of its own, such as `starts_with`, a pattern that says the same.
    if (typeof name === "string" && (isKnownFormat(name) || source === undefined))
      yield terms.rule({ kind: "format", on: name === "int32" ? "number" : "string", name });
  }

  *#arrays(schema: JsonSchema): Generator<Term> {
    const { terms } = this;
    const on = "array";
    const { members: placed, rest } = itemsOf(schema);
    const items = (from: number, to: number, term: Term) => terms.rule({ kind: "items", on, from, to, term });
    yield* placed.map((item, index) => items(index, index + 1, this.read(item)));
    if (rest !== undefined) yield items(placed.length, Infinity, this.read(rest));
    if (schema.uniqueItems === true) yield terms.rule({ kind: "unique", on });
    if (schema.contains === undefined) return;

    const term = this.read(schema.contains);
    const { minContains = 1, maxContains } = schema;
    const fewerThan = (atLeast: number) =>
      atLeast === 1 ? items(0, Infinity, terms.not(term)) : terms.not(terms.rule({ kind: "count", on, atLeast, term }));
    const noList = terms.not(terms.type(on));
    if (typeof minContains === "number" && minContains > 0) yield terms.or([noList, terms.not(fewerThan(minContains))]);
    if (typeof maxContains === "number") yield terms.or([noList, fewerThan(maxContains + 1)]);
  }

  *#objects(schema: JsonSchema): Generator<Term> {
    const { terms } = this;
    const on = "object";
    const required = (name: unknown) => terms.rule({ kind: "required", on, name: String(name) });
    const fields = (names: Term, term: Term, others = false) => terms.rule({ kind: "fields", on, names, term, others });
    yield* listIn(schema.required).map(required);
    for (const [name, field] of entriesOf(schema.properties))
      yield terms.rule({ kind: "field", on, name, term: this.read(field) });
    for (const [source, field] of entriesOf(schema.patternProperties))
      yield fields(terms.rule({ kind: "pattern", on: "string", source }), this.read(field));
    if (schema.additionalProperties !== undefined)
      yield fields(terms.not(this.namesIn(schema)), this.read(schema.additionalProperties), true);
    if (schema.propertyNames !== undefined) yield fields(terms.not(this.read(schema.propertyNames)), NOTHING);

    const dependencies = [schema.dependencies, schema.dependentRequired, schema.dependentSchemas].flatMap(entriesOf);
    for (const [name, needed] of dependencies) {
      const then = Array.isArray(needed) ? terms.and(needed.map(required)) : this.read(needed);
      yield terms.or([terms.not(terms.type(on)), terms.not(required(name)), then]);
    }
  }

  /** The names that `properties` and `patternProperties` speak of. */
  namesIn({ properties, patternProperties }: JsonSchema): Term {
    return this.terms.or([
      this.terms.values(entriesOf(properties).map(([name]) => name)),
      ...entriesOf(patternProperties).map(([source]) => this.terms.rule({ kind: "pattern", on: "string", source })),
    ]);
  }

  *#logic(schema: JsonSchema): Generator<Term> {
    const { terms } = this;
    const readAll = (list: unknown) => listIn(list).map((each) => this.read(each));
    yield* readAll(schema.allOf);
    if (Array.isArray(schema.anyOf)) yield terms.or(readAll(schema.anyOf));
    if (Array.isArray(schema.oneOf)) {
      const cases = readAll(schema.oneOf);
      const negated = cases.map((each) => terms.not(each));
      yield terms.or(cases.map((each, index) => terms.and([each, ...negated.toSpliced(index, 1)])));
    }
    if (schema.not !== undefined) yield terms.not(this.read(schema.not));
    if (schema.if !== undefined) {
      const condition = this.read(schema.if);
      yield terms.or([terms.not(condition), this.read(schema.then)]);
      yield terms.or([condition, this.read(schema.else)]);
    }
  }
}
