/** The first of `name`, `name2`, `name3`... that is not taken. `joint` goes before the number. */
export function unusedName(name: string, isTaken: (name: string) => boolean, joint = ""): string {
  let unused = name;
  for (let count = 2; isTaken(unused); count++) unused = `${name}${joint}${count}`;
  return unused;
}

/** Adds to `taken`, and gives, the first of `name`, `name_2`, `name_3`... that is not in it. */
export function takeName(name: string, taken: Set<string>): string {
  const unused = unusedName(name, (each) => taken.has(each), "_");
  taken.add(unused);
  return unused;
}
