import * as core from "zod/v4/core";
import { reviveBigint } from "../digits.ts";
import { reviveDate } from "../iso-date.ts";
import { holds, preceded, redefined, rewrite, type Schema, schemasWithin } from "./zod-tree.ts";

/** A copy of a schema in which each `z.date()` that sees the caller's value takes ISO 8601 text too. */
export function takingIsoDates(root: Schema): Schema {
  const isStrictDate = ({ _zod: { def } }: Schema) => def.type === "date" && !(def as core.$ZodDateDef).coerce;
  return rewrite(root, (schema) => {
    if (!isStrictDate(schema)) return holds(schema, isStrictDate) ? undefined : schema;
    return preceded(schema, reviveDate);
  });
}

/** A copy of a schema in which each `z.bigint()` that sees the caller's value takes what JSON can carry of one too. */
export function takingDigits(root: Schema): Schema {
  const parts = schemasWithin(root);
  // Zod looks a discriminator up by its literal, so that has to stay one.
  const tags = new Set(parts.flatMap(discriminatorsOf));

  function wantsBigint(schema: Schema): boolean {
    const { def, values } = schema._zod;
    if (def.type === "bigint") return !(def as core.$ZodBigIntDef).coerce;
    return def.type === "literal" && !tags.has(schema) && [...(values ?? [])].every((each) => typeof each === "bigint");
  }

  if (!parts.some(wantsBigint)) return root;
  return rewrite(root, (schema, rewriteParts) => {
    if (wantsBigint(schema)) return preceded(schema, reviveBigint);
    if (!holds(schema, wantsBigint)) return schema;
    if (!(schema instanceof core.$ZodUnion) || schema._zod.def.inclusive === false) return undefined;
    // A branch that takes the value as it is goes first: `"12"` stays a string in a union of bigint and string.
    const { options } = schema._zod.def;
    const reviving = (rewriteParts() as core.$ZodUnion)._zod.def.options;
    const others = options.filter((option, index) => option === reviving[index]);
    const last = reviving.filter((option) => !others.includes(option));
    return redefined(schema, { options: others.every(isNullish) ? reviving : [...options, ...last] });
  });
}

const isNullish = ({ _zod: { def } }: Schema) => def.type === "null" || def.type === "undefined";

function discriminatorsOf(schema: Schema): unknown[] {
  if (!(schema instanceof core.$ZodDiscriminatedUnion)) return [];
  const { discriminator } = schema._zod.def;
  return schemasWithin(schema).map((part) => part instanceof core.$ZodObject && part._zod.def.shape[discriminator]);
}
