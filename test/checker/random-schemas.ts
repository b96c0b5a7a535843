import * as fc from "fast-check";

const some = (options) => fc.record(options, { requiredKeys: [], noNullPrototype: true });
const oneOf = (...values) => fc.constantFrom(...values);
const small = fc.integer({ min: 0, max: 4 });
const yes = fc.constant(true);
const maybe = (option) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 4 }, { arbitrary: option, weight: 1 });
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
/** Each option is set once in five. */
const rarely = (options) =>
  fc
    .record(mapValues(options, maybe))
    .map((all) => Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined)));

const KEYS = ["a", "b", "c", "x-y", "1"];

class Ticket {}

class ObjectID {
  constructor(id) {
    this.id = String(id);
  }
  static isValid = (id) => id instanceof ObjectID || (typeof id === "string" && id.length === 3);
  toString() {
    return this.id;
  }
}

const doubleNumbers = (value) => (typeof value === "number" ? value * 2 : value);
const refuseText = (value, errors, schema, name) => {
  if (typeof value === "string") errors.push({ type: "stringMin", expected: name, actual: schema.type });
  return value;
};
const refuseBesideA = (value, errors, _schema, _name, parent) => {
  if (typeof parent?.a === "number")
    errors.push({ type: "own", message: "{field} is beside {actual}", actual: parent.a });
  return value;
};
const check = oneOf(doubleNumbers, refuseText, refuseBesideA);

const TEXTS = [
  ...[
    "",
    " ",
    "a",
    "abc",
    " Ab ",
    "ab1",
    "a-b_",
    "a\nb",
    "1",
    "0",
    "007",
    "-1.5",
    "1e3",
    "true",
    "on",
    "off",
    "ff",
    "fff",
  ],
  ...[
    "YQ==",
    "YWI=",
    "a\\b=",
    "$12.50",
    "1,234.5",
    "12",
    "4111 1111 1111 1111",
    "4111111111111112",
    "http://a",
    "https:// ",
  ],
  ...[
    "a@b.co",
    " A@B.CO ",
    "a@b",
    "a@@b.c",
    '"a b"@c.de',
    "a@[1.2.3.4]",
    "01:23:45:67:89:AB",
    "0123.4567.89ab",
    "01-23",
  ],
  ...[
    "10ba038e-48da-487b-96e8-8d3b99b6d18a",
    "10ba038e-48da-487b-c6e8-8d3b99b6d18a",
    "10BA038E-48DA-187B-C6E8-8D3B99B6D18A",
  ],
  "00000000-0000-0000-0000-000000000000",
];
const text = oneOf(...TEXTS);
const number = oneOf(0, 1, 2, 3, -1, 1.5, 100, Number.NaN, Infinity);
const boolean = fc.boolean();
const date = oneOf(0, 1e12, Number.NaN).map((time) => new Date(time));
const scalar = fc.oneof(text, number, boolean, oneOf(null, undefined));
const anything = fc.oneof(
  { arbitrary: scalar, weight: 6 },
  { arbitrary: fc.array(scalar, { maxLength: 3 }), weight: 1 },
  { arbitrary: some({ a: scalar, z: scalar }), weight: 1 },
  { arbitrary: date, weight: 1 },
);
const members = fc.uniqueArray(oneOf("a", "abc", "1", 1, 2, true), { minLength: 1 });

/** For each rule without children: its options, and values that have a chance to pass. */
const LEAVES = {
  any: [{}, anything],
  boolean: [{ convert: yes }, fc.oneof(boolean, oneOf(0, 1, "on", "false"))],
  class: [{}, fc.constant(new Ticket()), { instanceOf: fc.constant(Ticket) }],
  currency: [{ currencySymbol: oneOf("$"), symbolOptional: yes, thousandSeparator: oneOf(".", ",") }, text],
  custom: [{}, anything, { check }],
  date: [{ convert: yes }, fc.oneof(date, number)],
  email: [{ empty: boolean, mode: oneOf("precise"), normalize: yes, min: small, max: oneOf(6) }, text],
  enum: [{}, oneOf("a", 1, true), { values: members }],
  equal: [{ strict: yes, field: oneOf("a", "b") }, oneOf("1", 1, true), { value: oneOf(1, "1", true, "a") }],
  forbidden: [{ remove: yes }, oneOf(undefined, 1)],
  function: [{}, fc.constant(doubleNumbers)],
  luhn: [{}, text],
  mac: [{}, text],
  number: [
    { convert: yes, min: small, max: small, equal: small, notEqual: small, integer: yes, positive: yes, negative: yes },
    number,
  ],
  objectID: [{ convert: oneOf(true, "hexString") }, oneOf("abc", "ab"), { ObjectID: fc.constant(ObjectID) }],
  string: [
    {
      ...{ convert: yes, trim: yes, trimLeft: yes, trimRight: yes, lowercase: yes, uppercase: yes, empty: boolean },
      ...{ localeLowercase: yes, localeUppercase: yes, padStart: small, padEnd: small, padChar: oneOf("0", "ab") },
      ...{ min: small, max: small, length: small, contains: oneOf("a", "1"), enum: members },
      ...{ pattern: oneOf(/^\w+\.?$/, /A/gi, "^a|\\n"), patternFlags: oneOf("i") },
      ...{ numeric: yes, alpha: yes, alphanum: yes, alphadash: yes, hex: yes, singleLine: yes, base64: yes },
    },
    text,
  ],
  url: [{ empty: boolean }, text],
  uuid: [{ version: oneOf(0, 1, 4) }, oneOf(...TEXTS.slice(-5))],
};

const common = rarely({
  optional: yes,
  nullable: boolean,
  default: oneOf(5, "a", false, [], { a: 1 }, (_schema, field) => `for ${field}`),
  label: oneOf("Name"),
  messages: oneOf({ required: "Give {field}", string: "{actual} is no text for {field}" }),
  custom: check,
});

const SHORTHANDS = [
  ["string|trim|min:2", text],
  ["number|convert|integer|optional", fc.oneof(number, text)],
  ["boolean|default:true", boolean],
  ["string[]|no-empty", fc.array(text, { maxLength: 2 })],
  ["username|optional", text],
  ["even", number],
];

/** Mostly what was meant for the rule, sometimes anything. */
const mostly = (values) => fc.oneof({ arbitrary: values, weight: 7 }, { arbitrary: anything, weight: 1 });
const sample = (rule, values) => ({ rule, values: mostly(values) });
const rulesOf = (fields) => Object.fromEntries(fields.map(([key, field]) => [key, field.rule]));
const objectsFor = (fields) =>
  fc
    .tuple(fc.record(Object.fromEntries(fields.map(([key, field]) => [key, field.values]))), rarely({ z: scalar }))
    .map(([declared, extra]) => ({ ...declared, ...extra }));

const leaf = fc.oneof(
  oneOf(...SHORTHANDS).map(([rule, values]) => sample(rule, values)),
  ...[...Object.keys(LEAVES), "string", "string", "number", "number"].map((type) => {
    const [options, values, needed = {}] = LEAVES[type];
    return fc
      .tuple(rarely(options), fc.record(needed), common)
      .map((parts) => sample(Object.assign({ type }, ...parts), values));
  }),
);

function fieldsOf(rule) {
  return fc.uniqueArray(fc.tuple(oneOf(...KEYS), rule), { selector: ([key]) => key, maxLength: 3 });
}

function ruleOfDepth(depth) {
  if (depth === 0) return leaf;
  const child = ruleOfDepth(depth - 1);
  const list = fc.array(child, { minLength: 1, maxLength: 3 });
  const container = (type, options, children, make) =>
    fc.tuple(rarely(options), common, children).map(([own, shared, parts]) => {
      const [rule, values] = make(parts);
      return sample({ type, ...own, ...shared, ...rule }, values);
    });
  const arrayOptions = { convert: yes, empty: boolean, min: small, max: small, length: small, unique: yes };

  return fc.oneof(
    leaf,
    leaf,
    container("array", { ...arrayOptions, contains: oneOf(1, "a"), enum: members }, child, (item) => [
      { items: item.rule },
      fc.array(item.values, { maxLength: 3 }),
    ]),
    container("tuple", { empty: boolean }, list, (items) => [
      { items: items.map((item) => item.rule) },
      fc.tuple(...items.map((item) => item.values)),
    ]),
    container(
      "object",
      { strict: oneOf(true, "remove"), minProps: small, maxProps: small },
      fieldsOf(child),
      (fields) => [
        // fastest-validator counts an absent field that has a custom check among the properties.
        {
          props: rulesOf(fields),
          ...(fields.some(([, field]) => field.rule.custom) && { minProps: null, maxProps: null }),
        },
        objectsFor(fields),
      ],
    ),
    container("record", { key: oneOf("string|alpha", "string|uppercase") }, child, (entry) => [
      { value: entry.rule },
      some({ a: entry.values, "x-y": entry.values }),
    ]),
    fieldsOf(child).map((fields) => sample({ $$type: "object|optional", ...rulesOf(fields) }, objectsFor(fields))),
    list.map((branches) =>
      sample(
        branches.map((branch) => branch.rule),
        fc.oneof(...branches.map((branch) => branch.values)),
      ),
    ),
  );
}

const rule = ruleOfDepth(2);

/** A schema, and values that were made with it in mind. */
export const schemaWithValues = fc
  .oneof(
    fc
      .tuple(fieldsOf(rule), rarely({ $$strict: oneOf(true, "remove") }))
      .map(([fields, meta]) => sample({ ...rulesOf(fields), ...meta }, objectsFor(fields))),
    // fastest-validator has no way to hand on a sanitized root, not even to the root's custom check.
    rule
      .filter((root) => root.rule.type)
      .map((root) => ({ ...root, rule: { ...root.rule, $$root: true, custom: undefined } })),
  )
  .chain(({ rule: schema, values }) => fc.tuple(fc.constant(schema), fc.array(values, { minLength: 8, maxLength: 8 })));

/** Options for an instance. They always define the alias and the plugin's rule that the schemas use. */
export const instanceOptions = rarely({
  haltOnFirstError: yes,
  considerNullAsAValue: yes,
  messages: oneOf({ number: "{field}: {actual} is no number" }),
  defaults: oneOf({ object: { strict: "remove" } }, { string: { trim: true }, number: { convert: true } }),
}).map((options) => ({
  ...options,
  useNewCustomCheckerFunction: true,
  aliases: { username: { type: "string", min: 2, lowercase: true } },
  plugins: [
    (validator) => {
      validator.addMessage("even", "The '{field}' field must be even.");
      validator.add("even", function ({ messages }) {
        const refuse = this.makeError({ type: "even", actual: "value", messages });
        return { source: `if (typeof value !== "number" || value % 2 !== 0) ${refuse} return value;` };
      });
    },
  ],
}));
