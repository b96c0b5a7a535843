import type { Service } from "moleculer";
import { z } from "zod";
import { callback } from "../../../core/options.ts";

export interface JwtOptions {
  /** The `iss` that a token must have. */
  issuer?: string | string[];
  /** An `aud` that a token must have. */
  audience?: string | string[];
  /** @default ["HS256"] for a secret; the RS, PS, ES and EdDSA families for a key set */
  algorithms?: string[];
  /**
   * Seconds by which the issuer's clock may differ.
   * @default 0
   */
  clockTolerance?: number;
}

/** Gives the claims of a good token, with `id` or `sub`. Returns nothing, or throws, for a bad one. */
export type Verify = (this: Service, token: string) => unknown;

/** How a gateway verifies bearer tokens: by a shared secret, by a published key set, or by your own function. */
export type AuthOptions =
  | ({ secret: string | Uint8Array } & JwtOptions)
  | ({ jwksUrl: string | URL } & JwtOptions)
  | { verify: Verify; issuer?: string };

const HMAC_KEY_BYTES = new Map([
  ["HS256", 32],
  ["HS384", 48],
  ["HS512", 64],
]);

export const PUBLIC_KEY_ALGORITHMS = ["RS", "PS", "ES"]
  .flatMap((family) => [256, 384, 512].map((bits) => `${family}${bits}`))
  .concat("EdDSA", "Ed25519");

const names = z.union([z.string().min(1), z.array(z.string().min(1)).min(1)]);

export const authOption = z
  .strictObject({
    secret: z.union([z.string(), z.instanceof(Uint8Array)]).optional(),
    jwksUrl: z.union([z.url({ protocol: /^https?$/ }), z.instanceof(URL)]).optional(),
    verify: callback<Verify>().optional(),
    issuer: names.optional(),
    audience: names.optional(),
    algorithms: z.array(z.string()).min(1).optional(),
    clockTolerance: z.number().min(0).optional(),
  })
  .superRefine((options, ctx) => {
    const { secret, jwksUrl, verify, algorithms } = options;
    const refuse = (message: string, ...path: string[]) => ctx.addIssue({ code: "custom", message, path });
    if ([secret, jwksUrl, verify].filter((way) => way !== undefined).length !== 1) {
      return refuse("needs exactly one of secret, jwksUrl and verify to be set");
    }
    const unused = (["audience", "algorithms", "clockTolerance"] as const).find((key) => options[key] !== undefined);
    if (verify && unused) return refuse("has no effect beside verify, which must check that itself", unused);
    const allowed = secret === undefined ? PUBLIC_KEY_ALGORITHMS : [...HMAC_KEY_BYTES.keys()];
    if (algorithms?.some((name) => !allowed.includes(name))) {
      return refuse(`may only hold ${allowed.join(", ")}`, "algorithms");
    }
    const bytes = Math.max(32, ...(algorithms ?? []).map((name) => HMAC_KEY_BYTES.get(name) ?? 0));
    if (secret !== undefined && Buffer.byteLength(secret) < bytes) {
      refuse(`too short, it needs at least ${bytes} bytes. Make one with: openssl rand -base64 ${bytes}`, "secret");
    }
  })
  .transform((options) => options as AuthOptions);
