import { Draft } from "../draft.ts";
import { refusingOverflow } from "../overflow.ts";
import type { Check } from "../types.ts";
import { type Place, Program, type Settings } from "./generate/place.ts";
import { Descent } from "./generate/recursion.ts";
import { emitRule } from "./generate/rule.ts";
import type { RuleTree } from "./rule-tree.ts";
import { report } from "./runtime/log.ts";
import { ROOT } from "./runtime/path.ts";

/** Generates the function that checks values against a fastest-validator schema. */
export function compileFastest(tree: RuleTree, settings: Settings): Check {
  const program = new Program(tree, settings, emitRule);
  const code = emitRule(rootPlace(program));
  // Only now is it known whether a custom check can see the whole value. If so, generate again, to work on a copy.
  if (program.needs.draft && !settings.drafted) return compileFastest(tree, { ...settings, drafted: true });

  const isRecursive = program.functions.length > 0;
  const { customFunctions } = tree.instance;
  const context = () =>
    `{ data: value, meta, async: ${tree.async}, customFunctions: ${program.bind(customFunctions)} }`;
  const check = program.link(`${program.async}function check(input, meta) {
    ${settings.drafted ? `const draft = new ${program.bind(Draft)}(input);` : isRecursive ? "const draft = null;" : ""}
    let value = ${settings.drafted ? "draft.value" : "input"}, log = null;
    ${program.needs.context ? `const context = ${context()};` : isRecursive ? "const context = null;" : ""}
    ${isRecursive ? `const descent = new ${program.bind(Descent)}();` : ""}
    {${code}}
    if (log === null) return { value: ${settings.drafted ? "draft.settle(value)" : "value"} };
    return ${program.call(report, "log", program.literal(settings.maxIssues))};
  }`) as Check;
  // The function of a rule with many fields takes so much stack that it runs out before the depth limit.
  return isRecursive ? refusingOverflow(check) : check;
}

function rootPlace(program: Program): Place {
  const rule = program.tree.root;
  const outer = { path: ROOT, label: rule.label, parent: "null" };
  const rest = { name: null, mode: "final", mark: "null", present: false, isKey: false } as const;
  return { ...outer, ...rest, program, rule, value: "value", outer };
}
