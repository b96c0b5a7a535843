import type { StandardSchemaV1 } from "@standard-schema/spec";
import { reviveBigint } from "../digits.ts";
import { reviveDate } from "../iso-date.ts";
import { branchIssues, type LibraryIssue, type Validate } from "./issues.ts";

/*
 * ArkType finds quickly that a value is invalid, and then goes through the whole value again to list every issue. Its own option
 * stops at the first, and only for a whole scope. So this reaches into ArkType 3: a stand-in for the type gets to see
 * each traversal, and ends it once it holds enough issues. The user's type is not changed.
 */

type ArkIssue = LibraryIssue & { data?: unknown };

interface Traversal {
  /** The unions that are being tried. An issue outside of them is final. */
  branches: unknown[];
  errN: number;
  errors: { issues: ArkIssue[] };
  addError(this: Traversal, issue: unknown): unknown;
}

type Step = (value: unknown, traversal?: Traversal) => unknown;

interface TypeNode {
  /** Its cache. */
  c: object;
  tApply: Step;
  tTransform?: Step;
  initRootApply(): (value: unknown, onFail: (errors: Traversal["errors"]) => unknown) => unknown;
}

/** Carries the issues out of ArkType's loops. */
class Refused {
  readonly errors: Traversal["errors"];

  constructor(errors: Traversal["errors"]) {
    this.errors = errors;
  }
}

/** Runs an ArkType type so that it stops early. `undefined` for a release of ArkType that is built otherwise. */
export function compileArkType(schema: StandardSchemaV1, maxIssues: number): Validate | undefined {
  const node = (schema as { internal?: Partial<TypeNode> }).internal;
  if (!node?.c || typeof node.tApply !== "function" || typeof node.initRootApply !== "function") return undefined;
  // Reading this makes ArkType compile the type, which it otherwise does on its second use.
  Reflect.get(node, "precompilation");

  const watching = (step: Step): Step =>
    function (value, traversal) {
      if (traversal && !Object.hasOwn(traversal, "addError")) traversal.addError = stoppingAfter(maxIssues);
      return step.call(node, value, traversal);
    };
  const standIn = Object.create(node, {
    c: { value: Object.create(node.c) },
    tApply: { value: watching(node.tApply) },
    tTransform: { value: node.tTransform && watching(node.tTransform) },
  }) as TypeNode;
  const apply = standIn.initRootApply();
  const refuse = (errors: Traversal["errors"]) => new Refused(errors);

  return (input) => {
    try {
      const value = apply(input, refuse);
      // ArkType may look for the issues only when they are read.
      return value instanceof Refused ? { issues: value.errors.issues } : { value };
    } catch (error) {
      if (error instanceof Refused) return { issues: error.errors.issues };
      throw error;
    }
  };
}

function stoppingAfter(maxIssues: number): Traversal["addError"] {
  let [read, faults] = [0, 0];
  return function (issue) {
    const added = (Object.getPrototypeOf(this) as Traversal).addError.call(this, issue);
    if (this.branches.length > 0 || faults + this.errN - read < maxIssues) return added;
    const { issues } = this.errors;
    for (; read < issues.length; read++) if (!mayBeRevived(issues[read] as ArkIssue)) faults++;
    if (faults >= maxIssues) throw new Refused(this.errors);
    return added;
  };
}

/** A date or a bigint that came as JSON is found by its issue, so valid input can have any number of these. */
function mayBeRevived(issue: ArkIssue): boolean {
  const { data, expected } = issue;
  if (typeof data === "string" && reviveDate(data) !== data) return true;
  if (/\bbigint\b/.test(String(expected)) && !Object.is(reviveBigint(data), data)) return true;
  return branchIssues(issue).some(mayBeRevived);
}
