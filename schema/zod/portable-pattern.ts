const TOKENS =
  /\\(?:u\{[\da-f]+\}|u[\da-f]{4}|x[\da-f]{2}|c[a-z]|p\{[\w=]+\}|k<[\w$]+>|.)|\(\?<[\w$]+>|\{\d+,?\d*\}|./gis;
const NEEDLESS_ESCAPE = /^\\[^\dA-Za-z^$\\.*+?()[\]{}|/]$/;
const LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

/**
 * A RegExp as JSON Schema reads patterns: in Unicode mode, and with no flags. Gives `undefined` where it cannot be
 * spelt that way. The pattern is only read, never run.
 */
export function portablePattern(pattern: RegExp): string | undefined {
  const { source, ignoreCase, multiline, dotAll, sticky } = pattern;
  const tokens = source.match(TOKENS) ?? [];
  if (pattern.flags.includes("v") || (ignoreCase && /[^ -~]|\\[1-9kpPux]/.test(source))) return undefined;

  let spelt = "";
  let members: string[] | undefined;
  for (const token of tokens) {
    if (members && token === "]") {
      spelt += characterClass(members, ignoreCase);
      members = undefined;
    } else if (members) members.push(token);
    else if (token === "[") members = [];
    else if (ignoreCase && /^[a-z]$/i.test(token)) spelt += `[${token.toLowerCase()}${token.toUpperCase()}]`;
    else if (multiline && token === "^") spelt += "(?:^|[\\n\\r\\u2028\\u2029])";
    else if (multiline && token === "$") spelt += "(?=$|[\\n\\r\\u2028\\u2029])";
    else if (dotAll && token === ".") spelt += "[\\s\\S]";
    else spelt += /^[\]{}]$/.test(token) ? `\\${token}` : withoutNeedlessEscape(token);
  }
  // The spelling of ^ above consumes the line break, which is right only at the very start.
  if (multiline && (sticky || tokens.some((token, at) => token === "^" && at > 0 && tokens[at - 1] !== "["))) {
    return undefined;
  }
  return inUnicodeMode(sticky ? `^(?:${spelt})` : spelt);
}

function characterClass(tokens: string[], ignoreCase: boolean): string {
  const isSet = (token = "") => /^\\[dsw]$/i.test(token);
  const negated = tokens[0] === "^";
  const members = tokens.slice(negated ? 1 : 0);
  let spelt = "";
  let otherCase = "";
  for (let at = 0; at < members.length; at++) {
    const [first = "", dash, last] = members.slice(at, at + 3);
    const isRange = dash === "-" && last !== undefined && !isSet(first) && !isSet(last);
    spelt += isRange ? `${member(first)}-${member(last)}` : member(first);
    if (ignoreCase) otherCase += swappedLetters(first, isRange ? last : first);
    if (isRange) at += 2;
  }
  return `[${negated ? "^" : ""}${spelt}${otherCase}]`;
}

function member(token: string): string {
  return token === "-" || token === "\\-" ? "\\-" : withoutNeedlessEscape(token);
}

/** The letters from `first` to `last`, in the other case. */
function swappedLetters(first: string, last: string): string {
  const character = (token: string) => (/^\\[a-z\d]/i.test(token) ? "\0" : token.slice(-1));
  const within = LETTERS.split("").filter((letter) => character(first) <= letter && letter <= character(last));
  const swapped = within.map((letter) => (letter < "a" ? letter.toLowerCase() : letter.toUpperCase())).join("");
  return swapped.replace(/([a-z])[a-z]+([a-z])|([A-Z])[A-Z]+([A-Z])/g, "$1$3-$2$4");
}

function withoutNeedlessEscape(token: string): string {
  return NEEDLESS_ESCAPE.test(token) ? token.slice(1) : token;
}

function inUnicodeMode(source: string): string | undefined {
  try {
    return new RegExp(source, "u").source;
  } catch {
    return undefined;
  }
}
