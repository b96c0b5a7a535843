const IDENTIFIER = /^[_$a-zA-Z][_$a-zA-Z0-9]*$/;

/** Where a value sits. It is known when the schema is compiled but for some keys, and spelt only for an issue. */
export interface Path {
  /** The variables of the generated code that hold the missing keys. */
  variables: string[];
  /** `undefined` for the root. */
  spell(keys: unknown[]): string | undefined;
}

export const ROOT: Path = { variables: [], spell: () => undefined };

/** In the function of a recursive rule: the path that the caller handed over, with its keys. */
export const CALLER: Path = {
  variables: ["path", "keys"],
  spell: ([path, keys]) => (path as Path).spell(keys as unknown[]),
};

/** `lines[0]` and `qty` give `lines[0].qty`; a name that is no identifier gives `lines[0]['unit-price']`. */
export function joinField(parent: string | undefined, name: string): string {
  if (!parent) return name;
  return IDENTIFIER.test(name) ? `${parent}.${name}` : `${parent}['${name}']`;
}

export function joinIndex(parent: string | undefined, index: unknown): string {
  return `${parent ?? ""}[${index as number}]`;
}

/** fastest-validator joins the keys of a record with a dot, whatever they hold. */
export function joinKey(parent: string | undefined, key: string): string {
  return parent ? `${parent}.${key}` : key;
}

type Join<Key> = (parent: string | undefined, key: Key) => string;

/** One step further, by a key that the schema names. */
export function fixedStep<Key>(path: Path, join: Join<Key>, key: Key): Path {
  const spell: Path["spell"] = (keys) => join(path.spell(keys), key);
  let field: string | undefined;
  return { variables: path.variables, spell: path.variables.length > 0 ? spell : (keys) => (field ??= spell(keys)) };
}

/** One step further, by the key that a variable will hold. */
export function variableStep(path: Path, join: Join<string>, variable: string): Path {
  const position = path.variables.length;
  return {
    variables: [...path.variables, variable],
    spell: (keys) => join(path.spell(keys), keys[position] as string),
  };
}
