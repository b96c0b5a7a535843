import type { OptionReader } from "./option-reader.ts";

const none = () => ({});

/** Reads the options of each rule that holds no other rules. */
export const scalarOptions = {
  any: none,
  function: none,
  luhn: none,
  mac: none,
  boolean: (read) => ({ convert: read.flag("convert") }),
  class: (read) => ({ instanceOf: read.constructorOf("instanceOf") }),
  currency: (read) => ({ pattern: customPattern(read) ?? currencyPattern(read) }),
  custom: (read) => ({ check: read.checks("check") }),
  date: (read) => ({ convert: read.flag("convert"), min: read.fieldBound("min"), max: read.fieldBound("max") }),
  enum: (read) => ({ values: read.list("values") ?? read.invalid("values", "an array") }),
  forbidden: (read) => ({ remove: read.truthy("remove") }),
  url: (read) => ({ empty: read.truthy("empty") }),

  email: (read) => ({
    empty: read.truthy("empty"),
    precise: read.schema.mode === "precise",
    normalize: read.truthy("normalize"),
    min: read.bound("min"),
    max: read.bound("max"),
  }),

  equal: (read) => ({
    /** The sibling to compare with, in place of `value`. */
    field: read.text("field") || undefined,
    value: read.schema.value,
    strict: read.truthy("strict"),
  }),

  number: (read) => ({
    convert: read.flag("convert"),
    min: read.bound("min"),
    max: read.bound("max"),
    equal: read.bound("equal"),
    notEqual: read.bound("notEqual"),
    integer: read.flag("integer"),
    positive: read.flag("positive"),
    negative: read.flag("negative"),
    multipleOf: step(read),
  }),

  objectID: (read) => ({
    ObjectID: read.constructorOf("ObjectID"),
    convert: read.schema.convert === "hexString" ? ("hexString" as const) : read.flag("convert"),
  }),

  string: (read) => ({
    convert: read.flag("convert"),
    trim: read.truthy("trim"),
    trimLeft: read.truthy("trimLeft"),
    trimRight: read.truthy("trimRight"),
    padStart: read.truthy("padStart") ? read.number("padStart") : undefined,
    padEnd: read.truthy("padEnd") ? read.number("padEnd") : undefined,
    padChar: read.text("padChar") ?? " ",
    lowercase: read.truthy("lowercase"),
    uppercase: read.truthy("uppercase"),
    localeLowercase: read.truthy("localeLowercase"),
    localeUppercase: read.truthy("localeUppercase"),
    /** True lets `""` pass whatever the other options say; false refuses it. */
    empty: typeof read.schema.empty === "boolean" ? read.schema.empty : undefined,
    min: read.bound("min"),
    max: read.bound("max"),
    length: read.bound("length"),
    pattern: read.pattern("pattern", read.text("patternFlags")),
    contains: read.text("contains"),
    enum: read.list("enum"),
    numeric: read.flag("numeric"),
    alpha: read.flag("alpha"),
    alphanum: read.flag("alphanum"),
    alphadash: read.flag("alphadash"),
    hex: read.flag("hex"),
    singleLine: read.flag("singleLine"),
    base64: read.flag("base64"),
  }),

  uuid(read) {
    const version = read.number("version");
    const exists = version === undefined || (Number.isInteger(version) && version >= 0 && version <= 8);
    return exists ? { version } : read.invalid("version", "a whole number from 0 to 8");
  },
} satisfies Record<string, (read: OptionReader) => object>;

export type ScalarOptions = { [Type in keyof typeof scalarOptions]: ReturnType<(typeof scalarOptions)[Type]> };

function step(read: OptionReader): number | undefined {
  const value = read.number("multipleOf");
  const isUsable = value === undefined || (value > 0 && value < Infinity);
  return isUsable ? value : read.invalid("multipleOf", "a number above 0");
}

/** fastest-validator reads text here as code, so `"currency|customRegex:/^\d+$/"` works. */
function customPattern(read: OptionReader): RegExp | undefined {
  const { customRegex } = read.schema;
  const [, source, flags] = (typeof customRegex === "string" && /^\/(.+)\/([a-z]*)$/.exec(customRegex)) || [];
  if (source) return read.regExp(source, flags);
  return customRegex ? read.pattern("customRegex") : undefined;
}

/** The symbol and the separators enter the pattern as fastest-validator enters them, so that both accept the same text. */
function currencyPattern(read: OptionReader): RegExp {
  const symbol = read.text("currencySymbol");
  const sign = symbol ? `\\${symbol}${read.truthy("symbolOptional") ? "?" : ""}` : "";
  const whole = `\\d{1,3}(?:${read.text("thousandSeparator") || ","}\\d{3})*`;
  const cents = `\\${read.text("decimalSeparator") || "."}\\d{1,2}`;
  return read.regExp(`^(?=.*\\d)(?:-?${sign}|${sign}-?)(?:${whole})?(?:${cents})?$`);
}
