import type { Check, Issue, SchemaOptions } from "../types.ts";
import { toRuleTree } from "./rule-tree.ts";

type StockCheck = (value: unknown, options: object) => true | Issue[] | Promise<true | Issue[]>;

/** Checks a copy of the value with fastest-validator itself. */
export function compileFastest(
  schema: object,
  options: SchemaOptions,
  { maxIssues }: { maxIssues: number; dropUndeclared: boolean },
): Check {
  const { instance } = toRuleTree(schema, options);
  const check = (instance as unknown as { compile(schema: object): StockCheck }).compile({ ...schema });
  return (input, meta) => {
    const value = structuredClone(input);
    const finish = (result: true | Issue[]) => (result === true ? { value } : { issues: result.slice(0, maxIssues) });
    const result = check(value, { meta });
    return result instanceof Promise ? result.then(finish) : finish(result);
  };
}
