import { isDigits, losesDigits } from "../digits.ts";
import { parseIsoDate } from "../iso-date.ts";
import { isKeyed } from "../json-schema.ts";
import { type Fields, isPlainObject, setOwn } from "../plain-object.ts";
import type { CheckResult, Conversion, Conversions, Issue, JsonSchema } from "../types.ts";
import { branchesForList, branchesForObject, placeWithin } from "./branches.ts";
import { asRecord, countsFromZero } from "./indexes.ts";
import { readBoolean, readNumber } from "./scalars.ts";
import { type Kind, type Place, readShapes, type Shape } from "./shapes.ts";

interface TextOptions {
  /**
   * Turn ISO 8601 text into a `Date`, for an owner that will not do so itself.
   * @default false
   */
  dates?: boolean;
  /** The parts of the schema that convert by themselves. */
  converts?: Conversions;
}

/**
 * Added to params in which a `z.preprocess` gets text. The owner takes it out again, and converts what the function
 * leaves as text. Only an owner that lists a `preprocess` in its contract is sent this.
 */
export const HAS_TEXT = "$$text";

/** The state of one conversion. */
interface Walk {
  dates: boolean;
  path: (string | number)[];
  issues: Issue[];
  /** What the owner does by itself at the current place, or at one around it. */
  conversions: Conversion[];
  /** Text was left for a `z.preprocess`. */
  hasText: boolean;
}

const MAX_ISSUES = 100;
/** Ends the walk where a list is declared as a list of itself, and keeps it within the stack. */
const MAX_DEPTH = 256;

const DEMANDS = {
  boolean: "must be true or false",
  number: "must be a number in plain decimals, such as 12 or -0.5, with no more digits than a number can hold",
  bigint: "must be a whole number in plain decimals",
  date: "must be an ISO 8601 date, such as 2030-01-31 or 2030-01-31T09:30:00Z (in a URL, write + as %2B)",
  object: "must be an object",
  array: "must be a list",
  string: "must be a single string",
  required: "is required",
};

/**
 * Prepares the conversion of query, path and form text to the types that `schema` declares. It only converts:
 * whether the result is valid, or complete, is for the owner of the schema to say. Text that does not convert is
 * refused, unless the owner may make sense of it.
 * For `{ properties: { page: { type: "integer" } } }`, `{ page: "2" }` gives `{ value: { page: 2 } }`.
 */
export function textConverter(
  schema: JsonSchema | undefined,
  { dates = false, converts }: TextOptions = {},
): (values: Fields) => CheckResult<Fields> {
  const root = isKeyed(schema) ? taking(readShapes(schema, converts), "object") : [];
  if (root.length === 0) return (values) => ({ value: values });
  const convertPlain = plainConverter(root);
  return (values) => {
    const plain = convertPlain?.(values);
    if (plain) return { value: plain };
    const walk: Walk = { dates, path: [], issues: [], conversions: [], hasText: false };
    const value = convert(values, root, walk) as Fields;
    if (walk.issues.length > 0) return { issues: walk.issues };
    return { value: walk.hasText ? { ...value, [HAS_TEXT]: true } : value };
  };
}

type Reader = (text: string) => unknown;

/**
 * Most paths and queries hold a few strings, numbers and booleans of one plain object. This converts those without a
 * walk, and gives nothing for any other values.
 */
function plainConverter([shape, ...others]: Place): ((values: Fields) => Fields | undefined) | undefined {
  if (!shape || others.length > 0 || shape.conversions.length > 0) return undefined;
  const readers = new Map<string, Reader>();
  return (values) => {
    let result = values;
    for (const key in values) {
      const text = values[key];
      if (typeof text !== "string") return undefined;
      const place = shape.properties.get(key);
      if (!place && !shape.others) continue;
      if (place && !readers.has(key)) readers.set(key, readerOf(place));
      const value = readers.get(key)?.(text);
      if (value === undefined) return undefined;
      if (value === text) continue;
      if (result === values) result = Object.assign({}, values);
      result[key] = value;
    }
    return result;
  };
}

/** What `convertText` makes of text that fits the place at once. */
function readerOf(place: Place): Reader {
  const strings = taking(place, "string");
  if (place.some(({ conversions }) => conversions.length > 0)) return () => undefined;
  if (strings.some(({ literals }) => !literals)) return (text) => text;
  if (strings.length > 0) return (text) => (strings.some(({ literals }) => literals?.has(text)) ? text : undefined);
  return takes(place, "number") ? readNumber : takes(place, "boolean") ? readBoolean : () => undefined;
}

/** Converts what it can of one value of any type, and refuses nothing. */
export function valueConverter(schema: JsonSchema, converts?: Conversions): (value: unknown) => unknown {
  const root = readShapes(schema, converts);
  return (value) =>
    convert(value, root, { dates: false, path: [], issues: [], conversions: ["catch"], hasText: false });
}

function convertMember(key: string | number, value: unknown, place: Place | undefined, walk: Walk): unknown {
  if (place === undefined || place.length === 0 || walk.issues.length >= MAX_ISSUES) return value;
  walk.path.push(key);
  let converted = convert(value, place, walk);
  // Leaving a blank out of a list would move the items after it.
  if (converted === undefined && value !== undefined && typeof key === "number") {
    converted = takes(place, "null") ? null : refuse("required", value, walk);
  }
  walk.path.pop();
  return converted;
}

function convert(value: unknown, place: Place, walk: Walk): unknown {
  if (place.every(({ conversions }) => conversions.length === 0)) return convertByType(value, place, walk);
  const around = walk.conversions;
  walk.conversions = [...new Set([...around, ...place.flatMap(({ conversions }) => conversions)])];
  const isPreprocessed = ownerDoes(walk, "preprocess") || ownerDoes(walk, "optionalPreprocess");
  const converted = isPreprocessed ? leaveAsSent(value, place, walk) : convertByType(value, place, walk);
  walk.conversions = around;
  return converted;
}

function leaveAsSent(value: unknown, place: Place, walk: Walk): unknown {
  const isBlank = typeof value === "string" && value.trim() === "";
  if (isBlank && ownerDoes(walk, "optionalPreprocess")) return convertText(value, place, walk);
  walk.hasText = true;
  return (Array.isArray(value) && recordFor(place, value)) || value;
}

function convertByType(value: unknown, place: Place, walk: Walk): unknown {
  if (walk.path.length > MAX_DEPTH) return refuseFor(place, value, walk);
  if (typeof value === "string") return convertText(value, place, walk);
  if (Array.isArray(value)) {
    const record = recordFor(place, value);
    if (record) return convertObject(record, taking(place, "object"), walk);
    return takes(place, "array") ? convertList(value, place, walk) : refuseFor(place, value, walk);
  }
  if (!isPlainObject(value)) return value;
  if (takes(place, "object")) return convertObject(value, taking(place, "object"), walk);
  if (!takes(place, "array")) return refuseFor(place, value, walk);
  // A query parser gives a list with high indexes as an object.
  const keys = Object.keys(value);
  const isList = keys.length > 0 && keys.every((key) => /^\d+$/.test(key));
  return convertList(isList ? Object.values(value) : [value], place, walk);
}

/** The record that a list was meant as. Where the schema declares both, indexes with gaps make it a record. */
function recordFor(place: Place, list: unknown[]): Fields | undefined {
  const record = asRecord(list);
  if (!record) return undefined;
  const keys = Object.keys(record);
  const fits = ({ kinds, properties, others }: Shape) =>
    !kinds.has("array") && (properties.size === 0 || keys.every((key) => (properties.get(key) ?? others)?.length));
  return taking(place, "object").some(fits) && !(takes(place, "array") && countsFromZero(keys)) ? record : undefined;
}

/** Gives `undefined` for a blank that stands for no value. */
function convertText(text: string, place: Place, walk: Walk): unknown {
  if (place.some(({ kinds, literals }) => kinds.has("string") && (literals?.has(text) ?? true))) return text;
  if (text.trim() === "") return place.every(isFormattedOrNull) && takes(place, "formatted") ? text : undefined;

  const scalar =
    (takes(place, "number") ? readNumber(text) : undefined) ??
    (takes(place, "boolean") ? readBoolean(text) : undefined);
  if (scalar !== undefined) return scalar;
  // The owner would make `true` of these.
  if (ownerDoes(walk, "truthy") && /^(0|off|no)$/i.test(text)) return false;
  const date = takes(place, "date") ? parseIsoDate(text) : undefined;
  if (date) return walk.dates ? date : text;

  if (takes(place, "formatted") || (takes(place, "bigint") && isDigits(text))) return text;
  if (takes(place, "array")) return convertList([text], place, walk);
  // The owner words the refusal of a string outside its enum, and may have a sanitizer that lets it in.
  if (place.every(({ kinds }) => [...kinds].every((kind) => kind === "string" || kind === "null"))) return text;
  return refuseFor(place, text, walk);
}

function convertList(list: unknown[], place: Place, walk: Walk): unknown[] {
  const branches = branchesForList(taking(place, "array"), list.length);
  return list.map((item, index) => {
    const itemPlace = placeWithin(branches, (shape) => shape.prefixItems[index] ?? shape.items);
    return convertMember(index, item, itemPlace, walk);
  });
}

function convertObject(fields: Fields, shapes: Shape[], walk: Walk): Fields {
  const branches = branchesForObject(shapes, fields);
  const result: Fields = {};
  for (const key of Object.keys(fields)) {
    const place = placeWithin(branches, (shape) => shape.properties.get(key) ?? shape.others);
    const value = convertMember(key, fields[key], place, walk);
    if (value !== undefined) setOwn(result, key, value);
  }
  return result;
}

function takes(place: Place, kind: Kind): boolean {
  return place.some((shape) => shape.kinds.has(kind));
}

function taking(place: Place, kind: Kind): Shape[] {
  return place.filter((shape) => shape.kinds.has(kind));
}

function isFormattedOrNull({ kinds }: Shape): boolean {
  return [...kinds].every((kind) => kind === "formatted" || kind === "null");
}

const ownerDoes = (walk: Walk, conversion: Conversion) => walk.conversions.includes(conversion);

/** Whether the owner may read a value that the gateway cannot, without garbling it. */
function ownerMayConvert(value: unknown, place: Place, walk: Walk): boolean {
  if (typeof value === "string" && ownerDoes(walk, "truthy")) return true;
  const isIntact = (text: unknown) => typeof text === "string" && !(takes(place, "number") && losesDigits(text));
  return ownerDoes(walk, "convert") && !ownerDoes(walk, "truthy") && [value].flat().every(isIntact);
}

/** Refuses a value by what its place does take. Where that is nothing, the owner will say so. */
function refuseFor(place: Place, value: unknown, walk: Walk): unknown {
  if (ownerMayConvert(value, place, walk)) return value;
  if (place.some(({ kinds, literals }) => kinds.has("string") && !literals)) return refuse("string", value, walk);
  const kind = (["boolean", "date", "number", "bigint", "object", "array", "string", "formatted"] as const).find(
    (candidate) => takes(place, candidate),
  );
  if (kind === undefined) return value;
  return refuse(kind === "formatted" ? "string" : kind, value, walk);
}

function refuse(type: keyof typeof DEMANDS, value: unknown, walk: Walk): unknown {
  if (ownerDoes(walk, "catch")) return value;
  const field = walk.path
    .map((key, index) => (typeof key === "number" ? `[${key}]` : index ? `.${key}` : key))
    .join("");
  // The rules for writing a number are no help to someone who sent a word.
  const isWord = type === "number" && typeof value === "string" && !/\d/.test(value);
  const demand = isWord ? "must be a number, such as 12 or -0.5" : DEMANDS[type];
  walk.issues.push({ type, field, message: `The '${field}' field ${demand}.` });
  return null;
}
