import type { StandardSchemaV1 } from "@standard-schema/spec";
import type * as core from "zod/v4/core";
import { isKeyed, resolve } from "../json-schema.ts";
import { isZodSchema } from "../standard/detect.ts";
import { holds, isPreprocess, type Schema } from "../standard/zod-tree.ts";
import { describeStandard } from "../to-json-schema.ts";
import type { Conversion, Conversions, JsonSchema, SchemaOptions } from "../types.ts";
import { chooseValidator } from "../validators.ts";
import { zodToJsonSchema } from "../zod/json/from-zod.ts";

/** Marks a part in a description that only this file sees. */
const MARK = "$$conversion";

/**
 * The parts of a schema that convert by themselves, as pointers into its JSON Schema `described`. Where a library does
 * not tell which part it is, the pointer is to the whole. fastest-validator's `convert` shows in the description itself.
 */
export function conversionsOf(schema: unknown, options: SchemaOptions, described: JsonSchema): Conversions | undefined {
  const choice = chooseValidator(schema, options);
  if (choice.kind === "fastest") return undefined;
  if (choice.kind === "standard" && isZodSchema(schema)) return zodConversions(schema, described);
  const whole = choice.kind === "custom" ? "convert" : standardConversion(choice.schema, described);
  return whole && { "#": whole };
}

function standardConversion(
  schema: StandardSchemaV1 & { in?: unknown },
  described: JsonSchema,
): Conversion | undefined {
  const { vendor } = schema["~standard"];
  // These two describe a conversion by the text that it takes, but `string.date.parse` takes more than it says.
  if (vendor === "arktype") {
    return schema.in !== schema && JSON.stringify(described).includes('"date-time"') ? "convert" : undefined;
  }
  if (vendor !== "valibot") return "convert";

  let fallsBack = false;
  describeStandard(schema, "input", (part) => {
    // A part with a pipe is not shown by itself, only as a member of its parent.
    const members = Object.values(part).flatMap((value) =>
      Object(value) === value ? [value, ...Object.values(value)] : [],
    );
    fallsBack ||= [part, ...members].some((member) => member?.kind === "schema" && "fallback" in member);
  });
  return fallsBack ? "catch" : undefined;
}

export function zodConversions(schema: Schema, described: JsonSchema): Conversions | undefined {
  if (!holds(schema, (part) => conversionOf(part) !== undefined)) return undefined;
  const marked = zodToJsonSchema(schema, "input", (part, json) => {
    const conversion = conversionOf(part);
    // A wrapper shares its description with what it wraps, and a preprocess must still get the text.
    if (conversion && (conversion !== "catch" || !json[MARK] || json[MARK] === "convert")) json[MARK] = conversion;
  });

  const conversions: Conversions = {};
  (function collect(json: unknown, pointer: string): void {
    if (typeof json !== "object" || json === null) return;
    if (MARK in json) conversions[nearest(described, pointer)] ??= json[MARK] as Conversion;
    for (const [key, member] of Object.entries(json)) {
      collect(member, `${pointer}/${key.replaceAll("~", "~0").replaceAll("/", "~1").replaceAll("%", "%25")}`);
    }
  })(marked, "#");
  return conversions;
}

/** Zod folds a union of bare types into one `type`, which a mark prevents. The pointer is then to that union. */
function nearest(described: JsonSchema, pointer: string): string {
  return isKeyed(resolve(described, pointer)) ? pointer : nearest(described, pointer.replace(/\/[^/]*$/, ""));
}

function conversionOf(schema: Schema): Conversion | undefined {
  const def = schema._zod.def as { type: string; coerce?: boolean; in?: core.$ZodTransform };
  if (def.coerce) return def.type === "boolean" ? "truthy" : "convert";
  if (isPreprocess(schema)) return def.in?._zod.def.transform === (Boolean as unknown) ? "truthy" : "preprocess";
  if (def.type === "catch") return "catch";
  const mayBeLeftOut = def.type === "optional" || def.type === "default" || def.type === "prefault";
  return mayBeLeftOut && conversionOf(unwrapped(schema)) === "preprocess" ? "optionalPreprocess" : undefined;
}

function unwrapped(schema: Schema): Schema {
  const { innerType } = schema._zod.def as { innerType?: Schema };
  return innerType ? unwrapped(innerType) : schema;
}
