import { subtle, type webcrypto } from "node:crypto";
import { type JWSHeaderParameters, jwtVerify } from "jose";
import { LRUCache } from "lru-cache";
import type { Service } from "moleculer";
import type { User } from "../../../core/action/declarations.ts";
import { copyData } from "../../../core/copy-data.ts";
import type { Thrown } from "../../../core/errors/public-error.ts";
import { refusal } from "../../../core/errors/refusals.ts";
import { type Keys, remoteKeySet } from "./key-set.ts";
import { type AuthOptions, type JwtOptions, PUBLIC_KEY_ALGORITHMS, type Verify } from "./options.ts";

type Claims = Record<string, unknown>;

/** Gives a token's user, at once if the token is remembered. Rejects with a 401, or with a 503 if it cannot tell. */
type VerifyToken = (token: string) => User | Promise<User>;

const SCOPE_CLAIMS = ["scope", "scp"];

export function createVerifier(options: AuthOptions, service: Service): VerifyToken {
  return "verify" in options && options.verify !== undefined ? ownVerifier(options, service) : jwtVerifier(options);
}

function refuse(error: Thrown | undefined): never {
  if (error?.type === "AUTHORIZATION_UNAVAILABLE") throw error;
  const isOutage =
    error?.retryable === true || (typeof error?.code === "number" && error.code >= 500 && error.code < 600);
  throw refusal(isOutage ? "AUTHORIZATION_UNAVAILABLE" : "INVALID_TOKEN", error);
}

/** Verifies a good token once, and not again while it and its key last: a client sends the same one with every request. */
function jwtVerifier(options: AuthOptions): VerifyToken {
  const { secret, jwksUrl, issuer, audience, clockTolerance, algorithms } = options as JwtOptions & {
    secret?: string | Uint8Array;
    jwksUrl: string | URL;
  };
  const keySet = secret === undefined ? remoteKeySet(jwksUrl) : secretKey(secret);
  const usual = secret === undefined ? PUBLIC_KEY_ALGORITHMS : ["HS256"];
  const rules = { issuer, clockTolerance, algorithms: algorithms ?? usual, requiredClaims: ["exp"] };
  const remembered = new LRUCache<string, { token: string; user: User; keys?: Keys }>({ max: 5000 });

  async function verify(token: string): Promise<User> {
    let keys: Keys | undefined;
    async function findKey(header: JWSHeaderParameters) {
      const found: { key: webcrypto.CryptoKey; keys?: Keys } = await keySet.find(header);
      keys = found.keys;
      return found.key;
    }
    const { payload } = await jwtVerify(token, findKey, rules);
    if (audience && !isFor([audience].flat(), payload)) throw new Error("the token is for another audience");
    const user = toUser(payload, payload.sub ?? payload.id, options);
    remembered.set(endOf(token), { token, user: copyData(user), keys });
    return user;
  }

  return (token) => {
    const known = remembered.get(endOf(token));
    // Not the cache's own `ttl`: `exp` is a time on the wall clock, which may be set forward.
    const holds =
      known?.token === token && Number(known.user.exp) * 1000 > Date.now() && known.keys === keySet.current();
    return holds ? copyData(known.user) : verify(token).catch(refuse);
  };
}

/** The end of its signature is enough to find a token by, and much quicker to hash than all of it. */
const endOf = (token: string) => token.slice(-12);

/** Cognito's access tokens have no `aud`. They name the app client to which they were issued. */
function isFor(audiences: unknown[], { aud, token_use, client_id }: Claims): boolean {
  return [aud ?? (token_use === "access" ? client_id : undefined)].flat().some((name) => audiences.includes(name));
}

/** A key that never changes. Given bytes, jose would import them again for each token. */
function secretKey(secret: string | Uint8Array) {
  const bytes = Buffer.from(secret);
  const keys: Record<string, Promise<webcrypto.CryptoKey>> = {};
  return {
    current: () => undefined,
    async find({ alg = "" }: JWSHeaderParameters) {
      keys[alg] ??= subtle.importKey("raw", bytes, { name: "HMAC", hash: `SHA-${alg.slice(2)}` }, false, ["verify"]);
      return { key: await keys[alg] };
    },
  };
}

function ownVerifier(options: AuthOptions & { verify: Verify }, service: Service): VerifyToken {
  const { verify, issuer } = options;
  const isForeign = (iss: unknown) =>
    issuer !== undefined && iss !== undefined && ![issuer].flat().includes(iss as string);
  async function userOf(token: string) {
    const claims = (await verify.call(service, token)) as Claims | null | undefined;
    if (typeof claims !== "object" || claims === null) throw new Error("verify() gave no claims");
    if (isForeign(claims.iss)) throw new Error("the token is from another issuer");
    const scopeClaims = options.scopeClaims ?? ((claims.scope ?? claims.scp) == null ? ["scopes"] : undefined);
    return toUser(claims, claims.id ?? claims.sub, { ...options, scopeClaims });
  }
  return (token) => userOf(token).catch(refuse);
}

function toUser(claims: Claims, id: unknown, { scopeClaims = SCOPE_CLAIMS, scopePrefix = "" }: AuthOptions): User {
  if ((typeof id !== "string" && typeof id !== "number") || id === "") throw new Error("the token has no subject");
  const scopes = scopeClaims
    .map((path) => claimAt(claims, path))
    .flatMap((held): unknown[] => (typeof held === "string" ? held.split(" ") : Array.isArray(held) ? held : []))
    .filter((scope) => typeof scope === "string")
    // Entra issues a scope without the prefix with which it was asked for, and Cognito with it.
    .map((scope) => (scope.startsWith(scopePrefix) ? scope.slice(scopePrefix.length) : scope));
  return { ...claims, id: String(id), scopes: [...new Set(scopes)].filter(Boolean) };
}

/** The claim at a dotted path. A name may hold dots itself, as `https://example.com/roles` does. */
function claimAt(claims: unknown, path: string): unknown {
  if (typeof claims !== "object" || claims === null) return undefined;
  let found = (claims as Claims)[path];
  for (const { index } of path.matchAll(/\./g)) {
    found ??= claimAt((claims as Claims)[path.slice(0, index)], path.slice(index + 1));
  }
  return found;
}
