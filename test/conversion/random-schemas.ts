import * as fc from "fast-check";

const TEXTS = [
  ...["", " ", "a", "ab", "Ab", " ab ", "abc-", "a\nb", "a.b", "1", "007", "-1.5", "true", "on", "YQ==", "$1,200.50"],
  ...["a@b.co", " A@B.CO", "@@@..", "a@b", "https://a.example", "ftp://a", "01:23:45:67:89:Ab", "79927398713"],
  ...["10ba038e-48da-487b-96e8-8d3b99b6d18a", "10ba038e-48da-487b-06e8-8d3b99b6d18a", "2030-01-31T09:30:00Z"],
  ...["10BA038E-48DA-187B-06E8-8D3B99B6D18A", "00000000-0000-0000-0000-000000000000", "2030-02-31T09:30:00Z"],
];
const PATTERNS = [/^a/, /^[a-b]+$/i, /^b/m, /a.b/s, "b$", "^[\\w-.]+\\-?$"];

const text = fc.constantFrom(...TEXTS);
const number = fc.constantFrom(-1, 0, 0.3, 0.35, 1, 2, 3, 1e21);
const scalar = fc.oneof(text, number, fc.boolean(), fc.constant(null));
const anything = fc.oneof({ weight: 4, arbitrary: scalar }, fc.array(scalar, { maxLength: 2 }), fc.constant({}));
const size = fc.integer({ min: 0, max: 3 });
const yes = fc.constant(true);

/** About a quarter of these options, so that a rule still admits some values. */
const some = (options) =>
  fc
    .record(Object.fromEntries(Object.entries(options).map(([name, value]) => [name, rarely(value)])))
    .map((chosen) => Object.fromEntries(Object.entries(chosen).filter(([, value]) => value !== undefined)));
const rarely = (value) => fc.oneof({ weight: 4, arbitrary: fc.constant(undefined) }, value);
const ruleOf = (type, options = {}, always = {}) =>
  fc
    .tuple(some({ optional: yes, nullable: yes, ...options }), fc.record(always))
    .map(([chosen, fixed]) => ({ type, ...chosen, ...fixed }));

/**
 * Random fastest-validator schemas, each with JSON values that nearly fit it. Without `everything`, they keep to
 * what JSON Schema can say exactly.
 */
export function schemasWithValues({ everything }) {
  const beyond = (options) => (everything ? options : {});
  const convert = beyond({ convert: yes });
  const flags = ["numeric", "alpha", "alphanum", "alphadash", "hex", "singleLine", "base64"];
  const scalars = [
    ruleOf("any"),
    ruleOf("boolean", { ...convert, default: fc.boolean() }),
    ruleOf("currency", { currencySymbol: fc.constant("$"), symbolOptional: yes }),
    ruleOf("date", convert),
    ruleOf("email", {
      empty: yes,
      min: size,
      max: fc.constant(5),
      mode: fc.constant("precise"),
      ...beyond({ normalize: yes }),
    }),
    ruleOf("enum", {}, { values: fc.array(scalar, { minLength: 1, maxLength: 4 }) }),
    ruleOf("equal", {}, { value: fc.oneof(text, number), strict: everything ? fc.boolean() : yes }),
    ruleOf("forbidden", { remove: yes }),
    ruleOf("mac"),
    ruleOf("number", { ...convert, min: size, max: size, equal: size, notEqual: size, integer: yes, positive: yes }),
    ruleOf("number", { negative: yes, multipleOf: fc.constantFrom(0.1, 0.5) }),
    ruleOf("number", { default: size, ...beyond({ custom: fc.constant((value) => value && value * 100) }) }),
    ruleOf("string", {
      min: size,
      max: size,
      length: size,
      empty: fc.boolean(),
      enum: fc.array(text, { maxLength: 9 }),
    }),
    ruleOf("string", { pattern: fc.constantFrom(...PATTERNS), contains: fc.constantFrom("a", "."), empty: yes }),
    fc.constantFrom(...flags).map((flag) => ({ type: "string", [flag]: true })),
    ruleOf("url", { empty: yes }),
    ruleOf("uuid", { version: fc.constantFrom(0, 1, 4) }),
    ...(everything ? [ruleOf("luhn")] : []),
    ruleOf("string", {
      max: size,
      empty: fc.boolean(),
      ...convert,
      ...beyond({ trim: yes, lowercase: yes, padStart: size }),
    }),
  ];

  const { rule } = fc.letrec((tie) => {
    const inner = tie("rule");
    const rules = fc.array(inner, { minLength: 1, maxLength: 3 });
    const props = fc.dictionary(fc.constantFrom("a", "b", "c"), inner, { maxKeys: 3, noNullPrototype: true });
    const strict = fc.constantFrom(true, "remove");
    const containers = [
      ruleOf("array", { ...convert, min: size, max: size, empty: fc.constant(false), some: inner }, { items: inner }),
      ruleOf(
        "array",
        { ...convert, unique: yes, contains: number, enum: fc.array(number) },
        { items: fc.constant("number") },
      ),
      ruleOf("array", beyond({ repeat: yes }), {
        sequence: rules.map((steps) => (everything ? [...steps, "*"] : steps)),
      }),
      ruleOf("tuple", { empty: fc.constant(false) }, { items: rules }),
      ruleOf("multi", {}, { rules }),
      ruleOf("object", { strict, others: inner }, { props }),
      ruleOf("object", { minProps: size, maxProps: size, ...beyond({ props, strict }) }),
      ruleOf("record", { key: fc.constant({ type: "string", enum: ["a", "b"] }) }, { value: inner }),
      ruleOf("union", { strict }, { discriminator: fc.constant("kind"), cases: fc.record({ x: props, 1: props }) }),
      ruleOf("if", { else: inner }, { if: inner, then: inner }),
    ];
    return { rule: fc.oneof({ maxDepth: 2, depthSize: "small" }, fc.oneof(...scalars), fc.oneof(...containers)) };
  });

  return rule.chain((field) =>
    fc.record({
      schema: fc.constant({ field }),
      values: fc.array(fc.record({ field: valueNear(field) }, { requiredKeys: [], noNullPrototype: true }), {
        minLength: 25,
        maxLength: 25,
      }),
    }),
  );
}

function valueNear(rule) {
  return fc.oneof({ weight: 6, arbitrary: valueFor(rule) }, anything);
}

function valueFor(rule) {
  const object = (props, fixed = {}) =>
    fc
      .record({
        z: rarely(scalar),
        ...Object.fromEntries(Object.entries(props).map(([key, prop]) => [key, valueNear(prop)])),
        ...fixed,
      })
      .map((fields) => JSON.parse(JSON.stringify(fields)));
  switch (rule.type ?? rule) {
    case "array":
      if (!rule.sequence) return fc.array(valueNear(rule.items), { maxLength: 3 });
      return fc.tuple(...rule.sequence.filter((step) => step !== "*").map(valueNear));
    case "tuple":
      return fc.tuple(...rule.items.map(valueNear));
    case "multi":
      return fc.oneof(...rule.rules.map(valueFor));
    case "if":
      return fc.oneof(...[rule.if, rule.then, rule.else ?? "any"].map(valueFor));
    case "object":
      return object(rule.props ?? { a: "any" });
    case "record":
      return object({ a: rule.value });
    case "union":
      return fc.oneof(
        object(rule.cases.x, { kind: fc.constantFrom("x", "x", "y") }),
        object(rule.cases[1], { kind: fc.constantFrom(1, "1") }),
      );
    case "enum":
      return fc.constantFrom(...rule.values);
    case "equal":
      return fc.constant(rule.value);
    case "boolean":
      return fc.boolean();
    case "number":
      return number;
    default:
      return text;
  }
}
