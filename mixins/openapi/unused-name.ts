/** Adds to `taken`, and gives, the first of `name`, `name_2`, `name_3`... that is not in it. */
export function unusedName(name: string, taken: Set<string>): string {
  let unused = name;
  for (let count = 2; taken.has(unused); count++) unused = `${name}_${count}`;
  taken.add(unused);
  return unused;
}
