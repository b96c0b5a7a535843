import { Ajv2020 } from "ajv/dist/2020.js";
import { fullFormats } from "ajv-formats/dist/formats.js";

// As in JSON Schema itself, a format only annotates. Dates are the exception: nothing else describes them.
const ajv = new Ajv2020({
  strictTypes: false,
  strictTuples: false,
  multipleOfPrecision: 9,
  code: { optimize: false },
  formats: { "date-time": fullFormats["date-time"], email: true, uri: true, uuid: true },
});

/** Whether a value fits a JSON Schema. Throws if that is not valid JSON Schema 2020-12. */
export function acceptedBy(jsonSchema) {
  const validate = ajv.compile(jsonSchema);
  return (value) => validate(value);
}
