import { Ajv2020 } from "ajv/dist/2020.js";
import * as rtv from "rtvjs";

const ajv = new Ajv2020({ allErrors: true, useDefaults: true });

const fieldOf = (steps) =>
  steps
    .map((step) => (/^\d+$/.test(step) ? `[${step}]` : `.${step}`))
    .join("")
    .replace(/^\./, "");

export const ajvValidator = {
  name: "ajv",
  accepts: (schema) => typeof schema.$schema === "string",
  toJsonSchema: (schema) => schema,
  compile(schema) {
    const validate = ajv.compile(schema);
    return (sent) => {
      const value = structuredClone(sent); // Ajv writes defaults in place
      if (validate(value)) return { value };
      const issues = validate.errors.map(({ keyword, instancePath, params, message }) => ({
        type: keyword,
        field: fieldOf(
          instancePath
            .split("/")
            .slice(1)
            .concat(params.missingProperty ?? []),
        ),
        message,
      }));
      return { issues };
    };
  },
};

export const rtvValidator = {
  name: "rtvjs",
  accepts: (schema) => schema.$rtv !== undefined,
  compile({ $rtv: typeset }) {
    if (!rtv.isTypeset(typeset, { deep: true })) throw new Error("$rtv is not a typeset");
    return (value) => {
      const { valid, path, mismatch } = rtv.check(value, typeset);
      if (valid) return { value };
      return { issues: [{ type: "typeset", field: fieldOf(path), message: `must be ${JSON.stringify(mismatch)}` }] };
    };
  },
};
