import * as core from "zod/v4/core";
import { isPlainObject } from "../plain-object.ts";
import { isZodSchema } from "../standard/detect.ts";
import { holds, isPreprocess, preceded, redefined, rewrite, type Schema } from "../standard/zod-tree.ts";
import type { Check } from "../types.ts";
import { zodToJsonSchema } from "../zod/json/from-zod.ts";
import { zodConversions } from "./conversions.ts";
import { HAS_TEXT, valueConverter } from "./from-text.ts";

/**
 * Compiles the `params` of an action. A `z.preprocess` gets a query's text as it was sent, and many such functions only
 * trim it or drop a blank. So the conversion that the gateway left out is done here, on what the function gives.
 */
export function compileForText(schema: unknown, compile: (schema: unknown) => Check): Check {
  const check = compile(schema);
  if (!isZodSchema(schema) || !holds(schema, isPreprocess)) return check;
  let checkText: Check | undefined;
  return (params, meta) => {
    if (!isPlainObject(params) || params[HAS_TEXT] !== true) return check(params, meta);
    const { [HAS_TEXT]: _, ...sent } = params;
    // Most actions are never sent text, and would pay for a second compilation at start.
    checkText ??= compile(convertingAfterPreprocess(schema));
    return checkText(sent, meta);
  };
}

function convertingAfterPreprocess(root: Schema): Schema {
  return rewrite(root, (schema, rewriteParts) => {
    if (!holds(schema, isPreprocess)) return schema;
    if (isPreprocess(schema)) {
      const [before, after] = [schema, rewriteParts()].map((pipe) => (pipe as core.$ZodPipe)._zod.def.out);
      return redefined(schema, { out: preceded(after as Schema, converterFor(before as Schema)) });
    }
    if (!(schema instanceof core.$ZodUnion) || schema instanceof core.$ZodDiscriminatedUnion) return undefined;
    // Text that was left for one branch reaches the others too.
    const { options } = (rewriteParts() as core.$ZodUnion)._zod.def;
    const converters = schema._zod.def.options.map(converterFor);
    return redefined(schema, {
      options: converters.map((convert, index) => preceded(options[index] as Schema, convert)),
    });
  });
}

function converterFor(schema: Schema): (value: unknown) => unknown {
  const described = zodToJsonSchema(schema, "input");
  return valueConverter(described, zodConversions(schema, described));
}
