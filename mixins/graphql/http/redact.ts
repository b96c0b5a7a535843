import type { GraphQLError } from "graphql";

const TYPE = String.raw`"[\w[\]!]{1,200}"`;

/** The parts of graphql's messages about a value that say what is wrong without quoting it. */
const REASON = new RegExp(
  [
    String.raw`(?:Int|Float|String|Boolean|ID|Enum ${TYPE}) cannot represent [\w -]{0,40}?value`,
    `does not exist in ${TYPE} enum`,
    `Expected (?:a )?(?:value of )?(?:non-null(?:able)? )?type ${TYPE}` +
      `(?: to be an object| to be provided| not to be null| (?:not )?to include (?:required|unknown) field ${TYPE})?`,
    String.raw`Field "[\w.]{1,200}" (?:of required type ${TYPE} was not provided|is not defined by type ${TYPE})`,
    `of (?:required|non-null) type ${TYPE} (?:was not provided|must not be null)`,
    `OneOf Input Object (?:type )?${TYPE},? (?:must specify )?exactly one (?:key|field)(?: must be specified)?`,
  ].join("|"),
);

/** The start of a message about a variable, with the path to its bad part as graphql 17 or 16 writes it. */
const VARIABLE =
  /^(Variable "\$\w+")(?: has invalid value at ([\w.[\]]+):| got invalid value .*? at "\w+([.[][\w.[\]]+)"; )?/;

/** A message about a client's document or variables, without the values in them, which may be secrets. */
export function redactRequestError({ message, nodes, extensions }: GraphQLError): string {
  if (extensions.code === "GRAPHQL_PARSE_FAILED") {
    return message.replace(/(?:(?<=Name|Int|Float|String) "|(?<=sequence): "|, did you mean ").*/s, ".");
  }
  const kind = nodes?.[0]?.kind ?? "";
  if (kind.endsWith("Value") || kind === "ObjectField") return explain("The value is not valid", message);
  const variable = extensions.code === "GRAPHQL_VALIDATION_FAILED" ? null : VARIABLE.exec(message);
  if (!variable) return message;
  const path = variable[2] ?? variable[3];
  return explain(`${variable[1]} is not valid${path ? ` at ${path}` : ""}`, message);
}

/** A message about an action's result that does not fit its type, without the result. */
export const redactResultError = (message: string) => message.replace(/(?<= value| got): .*/s, ".");

function explain(subject: string, message: string): string {
  const reason = REASON.exec(message)?.[0].replace(/^does/, "it does").replace(/^of/, "a value of");
  return reason ? `${subject}: ${reason}.` : `${subject}.`;
}
