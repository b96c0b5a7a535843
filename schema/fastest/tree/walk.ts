import type { Rule } from "./rule.ts";

/** The rules that are tried on the same value as `rule`. */
export function branchesOf(rule: Rule): Rule[] {
  if (rule.type === "multi") return rule.rules;
  if (rule.type === "union") return rule.cases.map((unionCase) => unionCase.rule);
  if (rule.type === "if") return present([rule.condition, rule.whenMet, rule.otherwise]);
  return [];
}

function childrenOf(rule: Rule): Rule[] {
  switch (rule.type) {
    case "array":
      return present([rule.items, rule.some, ...(rule.sequence ?? []).map((step) => step.rule)]);
    case "object":
      return present([...(rule.props?.values() ?? []), rule.others]);
    case "record":
      return [rule.key, rule.value];
    case "tuple":
      return rule.items ?? [];
    default:
      return branchesOf(rule);
  }
}

/** A rule and all rules below it, each once. */
export function rulesWithin(rule: Rule): Rule[] {
  const found = new Set([rule]);
  for (const next of found) for (const child of childrenOf(next)) found.add(child);
  return [...found];
}

/** The rules that may apply at a path, or `undefined` where the schema leaves the contents open. */
export function rulesAt(rule: Rule, keys: string[]): Rule[] | undefined {
  const [key, ...rest] = keys;
  if (key === undefined) return [rule];

  const found = new Set([rule]);
  for (const next of found) for (const branch of branchesOf(next)) found.add(branch);
  const results = [...found].map((candidate) => {
    const member = memberOf(candidate, key);
    if (member === "open") return undefined;
    return member ? rulesAt(member, rest) : [];
  });
  return results.includes(undefined) ? undefined : present(results).flat();
}

function memberOf(rule: Rule, key: string): Rule | "open" | undefined {
  switch (rule.type) {
    case "object":
      return rule.props?.get(key) ?? rule.others ?? (rule.props ? undefined : "open");
    case "record":
      return rule.value;
    case "array":
      return /^\d+$/.test(key) ? (rule.items ?? "open") : key === "length" ? "open" : undefined;
    case "tuple":
      return rule.items ? rule.items[Number(key)] : "open";
    case "string":
      return key === "length" ? "open" : undefined;
    default:
      return ["any", "class", "custom", "plugin"].includes(rule.type) ? "open" : undefined;
  }
}

function present<T>(items: (T | undefined)[]): T[] {
  return items.filter((item) => item !== undefined);
}
