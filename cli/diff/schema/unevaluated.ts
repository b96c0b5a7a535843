import { itemsOf, listIn } from "../../../schema/json-schema.ts";
import { isPlainObject } from "../../../schema/plain-object.ts";
import type { JsonSchema } from "../../../schema/types.ts";
import type { SchemaDocument } from "./document.ts";
import { ANYTHING, NOTHING, type Term, type Terms } from "./terms.ts";

interface Reader {
  terms: Terms;
  document: SchemaDocument;
  read(schema: unknown): Term;
  namesIn(schema: JsonSchema): Term;
}

/** One way to meet a schema: `when` it holds, these `names`, and so many `items`, have been evaluated. */
interface Way {
  when: Term;
  names: Term;
  items: number;
}

const MAX_WAYS = 256;
const NO_WAY: Way = { when: ANYTHING, names: NOTHING, items: 0 };

/** `unevaluatedProperties` and `unevaluatedItems`, as a choice between rules for the other fields or items. */
export function* unevaluatedRules(schema: JsonSchema, reader: Reader): Generator<Term> {
  const { terms, document } = reader;
  for (const on of ["object", "array"] as const) {
    const keyword = on === "object" ? "unevaluatedProperties" : "unevaluatedItems";
    if (schema[keyword] === undefined) continue;
    const term = reader.read(schema[keyword]);
    const rest = ({ names, items }: Way) =>
      on === "object"
        ? terms.rule({ kind: "fields", on, names: terms.not(names), term, others: true })
        : items === Infinity
          ? ANYTHING
          : terms.rule({ kind: "items", on, from: items, to: Infinity, term });
    const ways = waysOf(schema, on, reader, []);
    yield ways
      ? terms.or(ways.map((way) => terms.and([way.when, rest(way)])))
      : terms.rule({ kind: "opaque", on, keyword, text: document.textOf(schema) });
  }
}

/** Gives `undefined` if the ways cannot be listed, or are too many. */
function waysOf(schema: unknown, on: "object" | "array", reader: Reader, outer: unknown[]): Way[] | undefined {
  if (!isPlainObject(schema)) return schema === undefined ? undefined : [NO_WAY];
  if (outer.includes(schema) || (on === "array" && schema.contains !== undefined)) return undefined;
  const { terms } = reader;
  const inner = (part: unknown, when = ANYTHING) =>
    waysOf(part, on, reader, [...outer, schema])?.map((way) => ({ ...way, when: terms.and([when, way.when]) }));
  const ifMet = (part: unknown) => inner(part, reader.read(part));
  const either = (...choices: (Way[] | undefined)[]) =>
    choices.includes(undefined) ? undefined : (choices.flat() as Way[]);
  const has = (name: string) => terms.and([terms.type("object"), terms.rule({ kind: "required", on: "object", name })]);

  const factors = [
    ...reader.document.referencesOf(schema).map(({ target }) => inner(target)),
    ...listIn(schema.allOf).map((part) => inner(part)),
    ...listIn(schema.anyOf).map((part) => either([NO_WAY], ifMet(part))),
    ...Object.entries(Object(schema.dependentSchemas)).map(([name, part]) => either([NO_WAY], inner(part, has(name)))),
    Array.isArray(schema.oneOf) ? either(...schema.oneOf.map(ifMet)) : [NO_WAY],
    schema.if === undefined
      ? [NO_WAY]
      : either(
          inner({ allOf: [schema.if, schema.then ?? true] }, reader.read(schema.if)),
          inner(schema.else ?? true, terms.not(reader.read(schema.if))),
        ),
  ];

  const { members: placed, rest } = itemsOf(schema);
  const takesRest = (own: unknown, unevaluated: unknown) =>
    (own ?? (outer.length > 0 ? unevaluated : undefined)) !== undefined;
  let ways: Way[] = [
    {
      when: ANYTHING,
      names: takesRest(schema.additionalProperties, schema.unevaluatedProperties) ? ANYTHING : reader.namesIn(schema),
      items: takesRest(rest, schema.unevaluatedItems) ? Infinity : placed.length,
    },
  ];
  for (const factor of factors) {
    if (!factor || ways.length * factor.length > MAX_WAYS) return undefined;
    ways = ways.flatMap((a) =>
      factor.map((b) => ({
        when: terms.and([a.when, b.when]),
        names: terms.or([a.names, b.names]),
        items: Math.max(a.items, b.items),
      })),
    );
  }
  return ways;
}
