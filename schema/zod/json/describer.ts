import type { Rule } from "../../fastest/rule-tree.ts";
import type { JsonSchema } from "../../types.ts";

/** How a rule has the rules inside it described. */
export interface Describer {
  /** Describes a result as the caller receives it: converted, with its defaults, and without undeclared fields. */
  received: boolean;
  /** Describes a rule, with `null` where it may be that. */
  member(rule: Rule): JsonSchema;
  /** Describes the values of a rule other than `null`. */
  value(rule: Rule): JsonSchema;
}
