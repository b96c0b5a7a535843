import type { Context, Errors } from "moleculer";
import { z } from "zod";
import { callback, parseOptions } from "../../core/options.ts";
import type { Validator } from "../../schema/types.ts";

export interface ValidationOptions {
  /**
   * Validators for other kinds of schema, tried in order before the built-in ones.
   * @default []
   */
  validators?: Validator[];
  /**
   * Checking stops after this many issues.
   * @default 100
   */
  maxIssues?: number;
  /** Called for each refused call, event or channel message. What it throws is logged, and changes nothing. */
  onInvalid?: (error: Errors.ValidationError, ctx: Context) => unknown;
}

const validator = z.custom<Validator>((value) => {
  const { name, accepts, compile } = (value ?? {}) as Record<string, unknown>;
  return typeof name === "string" && typeof accepts === "function" && typeof compile === "function";
}, "must be { name, accepts(schema), compile(schema) }");

const options = z.strictObject({
  validators: z.array(validator).default([]),
  maxIssues: z.union([z.int().min(1), z.literal(Infinity)], "must be a whole number of at least 1").default(100),
  onInvalid: callback<ValidationOptions["onInvalid"]>().optional(),
});

export type Settings = z.output<typeof options>;

export const readOptions = (given: unknown): Settings => parseOptions("ValidationMiddleware", options, given);
