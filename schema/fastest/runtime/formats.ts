const LOCAL_WORD = String.raw`[^<>()[\]\\.,;:\s@"]+`;
const IP_HOST = String.raw`\[(?:\d{1,3}\.){3}\d{1,3}\]`;
const NAMED_HOST = String.raw`(?:[a-zA-Z\d-]+\.)+[a-zA-Z]{2,}`;
const HEX = String.raw`[\da-fA-F]`;
// fastest-validator lets a backslash through, except in a last group that ends in one "=".
const BASE64_DIGIT = String.raw`[A-Za-z\d+/\\]`;

/** Each takes the same text as fastest-validator's pattern, in time linear in its length. */
export const FORMATS = {
  alpha: /^[a-zA-Z]+$/,
  alphadash: /^[\w-]+$/,
  alphanum: /^[a-zA-Z\d]+$/,
  // A group of `{4}` takes stack for each round, and runs out of it on some megabytes. `{2}` twice does not.
  base64: new RegExp(String.raw`^(?:${BASE64_DIGIT}{2}${BASE64_DIGIT}{2})*(?:${BASE64_DIGIT}{2}==|[A-Za-z\d+/]{3}=)?$`),
  email: /^\S[^\s@]*@\S[^\s.]*\.\S+$/,
  hex: new RegExp(`^(?:${HEX}{2})+$`),
  mac: new RegExp(String.raw`^(?:(?:(?:${HEX}{2,}-){5}|(?:${HEX}{2,}:){5})${HEX}{2}|(?:${HEX}{4,}\.){2}${HEX}{4})$`),
  numeric: /^-?\d+(?:\.\d+)?$/,
  preciseEmail: new RegExp(String.raw`^(?:${LOCAL_WORD}(?:\.${LOCAL_WORD})*|".+")@(?:${IP_HOST}|${NAMED_HOST})$`),
  url: /^https?:\/\/\S/,
  uuid: new RegExp(`^(?:${HEX}{8}-${HEX}{4}-[1-8]${HEX}{3}-${HEX}{4}-${HEX}{12}|0{8}-0{4}-0{4}-0{4}-0{12})$`),
};

/** Whether text of the `uuid` format has the variant that its version asks for. Versions 1, 2 and 6 take any. */
export function hasUuidVariant(uuid: string): boolean {
  const variant = uuid.charCodeAt(19) | 0x20;
  const isStandard = variant === 0x38 || variant === 0x39 || variant === 0x61 || variant === 0x62;
  return isStandard || "0126".includes(uuid.charAt(14));
}

/** Whether the digits in a text have a valid Luhn checksum. Other characters are skipped. */
export function passesLuhn(text: string): boolean {
  let sum = 0;
  let doubled = false;
  for (let index = text.length - 1; index >= 0; index--) {
    const digit = text.charCodeAt(index) - 0x30;
    if (digit < 0 || digit > 9) continue;
    sum += doubled ? digit * 2 - (digit > 4 ? 9 : 0) : digit;
    doubled = !doubled;
  }
  return sum > 0 && sum % 10 === 0;
}
