import { z } from "zod";

/** OpenAPI's Info Object. */
export interface Info {
  /** @default the name of the gateway's service */
  title?: string;
  /** @default the version of the gateway's service, else "1" */
  version?: string;
  summary?: string;
  description?: string;
  termsOfService?: string;
  contact?: { name?: string; url?: string; email?: string };
  license?: { name: string; identifier?: string; url?: string };
  [extension: `x-${string}`]: unknown;
}

export interface Server {
  url: string;
  description?: string;
}

export interface OpenApiOptions {
  info?: Info;
  /**
   * Where the document is served.
   * @default "/openapi.json"
   */
  path?: string;
  /**
   * Where the interactive page is served, or `false` for no page.
   * @default "/docs"
   */
  docs?: string | false;
  /**
   * Where clients reach the gateway, such as `[{ url: "/shop" }]` behind a proxy that strips that prefix.
   * @default where the document was asked for
   */
  servers?: Server[];
}

const A_PATH = 'must be a path such as "/api/docs", of letters, digits and . _ ~ -';
const path = z
  .string(A_PATH)
  .regex(/^\/$|^(\/(?!\.+(\/|$))[\w.~-]+)+\/?$/, A_PATH)
  .transform((text) => text.replace(/(?<=.)\/$/, ""));

const text = z.string().optional();
const url = z.url().optional();

const infoFields = z.strictObject({
  title: text,
  version: text,
  summary: text,
  description: text,
  termsOfService: url,
  contact: z.strictObject({ name: text, url, email: z.email().optional() }).optional(),
  license: z
    .strictObject({ name: z.string(), identifier: text, url })
    .refine((license) => !(license.identifier && license.url), "takes identifier or url, not both")
    .optional(),
});

const info = infoFields.catchall(z.json()).check(({ value, issues }) => {
  const keys = Object.keys(value).filter((key) => !key.startsWith("x-") && !Object.hasOwn(infoFields.shape, key));
  if (keys.length > 0) issues.push({ code: "unrecognized_keys", keys, input: value });
});

const isServerUrl = (given: string) => /^(https?:\/\/[\w.:[\]-]+(\/|$)|\/(?!\/))[^\s{}\\]*$/.test(given);
const serverUrl = z
  .string()
  .refine((given) => isServerUrl(given) && URL.canParse(given, "http://host"), "must be an http(s) URL or a path");

export const openApiOptions = z
  .strictObject({
    info: info.prefault({}),
    path: path.default("/openapi.json"),
    docs: z.union([path, z.literal(false)], `${A_PATH}, or false`).default("/docs"),
    servers: z
      .array(z.strictObject({ url: serverUrl, description: text }))
      .min(1)
      .optional(),
  })
  .refine((options) => options.docs !== options.path, { path: ["docs"], error: 'must differ from "path"' });
