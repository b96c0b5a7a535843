import { sanitizersOf, toText } from "../runtime/conversions.ts";
import { FORMATS, hasUuidVariant, passesLuhn } from "../runtime/formats.ts";
import { lengthLimits, oneOf } from "./comparisons.ts";
import { type Body, type Emitters, flatten, guarded, type Place, refuse, refuseIf } from "./place.ts";

const CHARACTER_SETS = [
  ["numeric", "stringNumeric"],
  ["alpha", "stringAlpha"],
  ["alphanum", "stringAlphanum"],
  ["alphadash", "stringAlphadash"],
  ["hex", "stringHex"],
] as const;

/** The rules for text. */
export const stringRules: Emitters<"string" | "email" | "url" | "uuid" | "mac" | "luhn" | "currency"> = {
  string(place) {
    const { program, rule, value } = place;
    const edits = sanitizersOf(rule)
      .map(([method, ...parameters]) => `.${method}(${parameters.map((each) => program.literal(each)).join(", ")})`)
      .join("");
    const sent = edits ? program.variable("sent") : value;
    const edit = edits && `const ${sent} = ${value}; ${program.assign(value, value + edits)}`;
    const checks = textChecks(place, sent);
    const body = text(place, edit + (rule.empty ? `if (${value} !== "") {${checks}}` : checks));
    if (!rule.convert) return body;
    const convert = program.assign(value, program.call(toText, value));
    return { code: `if (typeof ${value} !== "string") ${convert} ${flatten(place, body)}` };
  },

  email(place) {
    const { program, rule, value } = place;
    const normalize = rule.normalize ? program.assign(value, `${value}.trim().toLowerCase()`) : "";
    const format = refuseIf(place, fails(place, rule.precise ? FORMATS.preciseEmail : FORMATS.email), "email");
    return unlessEmpty(place, "emailEmpty", normalize + lengthLimits(place, "email", rule) + format);
  },

  url: (place) => unlessEmpty(place, "urlEmpty", refuseIf(place, fails(place, FORMATS.url), "url")),

  uuid(place) {
    const { program, rule, value } = place;
    const version = `Number(${value}[14])`;
    const wanted = rule.version !== undefined && program.literal(rule.version);
    const checks = [
      refuseIf(place, fails(place, FORMATS.uuid), "uuid"),
      wanted && refuseIf(place, `${version} !== ${wanted}`, "uuidVersion", version, wanted),
      refuseIf(place, `!${program.call(hasUuidVariant, value)}`, "uuid"),
    ];
    return text(place, checks.filter(Boolean).join(" else "));
  },

  mac: (place) => text(place, refuseIf(place, fails(place, FORMATS.mac), "mac")),

  luhn: (place) => text(place, refuseIf(place, `!${place.program.call(passesLuhn, place.value)}`, "luhn")),

  currency: (place) =>
    guarded(place, `typeof ${place.value} === "string" && !${fails(place, place.rule.pattern)}`, "currency"),
};

function text(place: Place, code: string): Body {
  return guarded(place, `typeof ${place.value} === "string"`, "string", code);
}

function unlessEmpty(place: Place<"email" | "url">, type: string, code: string): Body {
  return text(
    place,
    `if (${place.value}.length !== 0) {${code}} else {${place.rule.empty ? "" : refuse(place, type)}}`,
  );
}

function fails({ program, value }: Place, pattern: RegExp): string {
  const name = program.bind(pattern);
  // With these flags a pattern goes on from where it last matched.
  return pattern.global || pattern.sticky
    ? `(${name}.lastIndex = 0, !${name}.test(${value}))`
    : `!${name}.test(${value})`;
}

function textChecks(place: Place<"string">, sent: string): string {
  const { program, rule, value } = place;
  const { pattern } = rule;
  const part = rule.contains !== undefined && program.literal(rule.contains);
  const checks = [
    refuseIf(place, rule.empty === false && `${value}.length === 0`, "stringEmpty"),
    lengthLimits(place, "string", rule),
    pattern && refuseIf(place, fails(place, pattern), "stringPattern", sent, program.literal(asReported(pattern))),
    part && refuseIf(place, `!${value}.includes(${part})`, "stringContains", sent, part),
    oneOf(place, rule.enum, "stringEnum", value, sent),
    ...CHARACTER_SETS.map(
      ([option, type]) => rule[option] && refuseIf(place, fails(place, FORMATS[option]), type, sent),
    ),
    refuseIf(place, rule.singleLine && `${value}.includes("\\n")`, "stringSingleLine", "undefined"),
    rule.base64 && refuseIf(place, fails(place, FORMATS.base64), "stringBase64", sent),
  ];
  return checks.filter(Boolean).join("");
}

/** fastest-validator reports a pattern as it reads between quotes, so `/^\d+$/` is `/^d+$/` to its users' clients. */
function asReported(pattern: RegExp): string {
  return String(pattern).replace(/\\(u[\da-fA-F]{4}|x[\da-fA-F]{2}|.)/g, (sequence, rest: string) => {
    if (rest.length > 1) return String.fromCharCode(Number.parseInt(rest.slice(1), 16));
    return "bfnrt".includes(rest) ? JSON.parse(`"${sequence}"`) : rest;
  });
}
