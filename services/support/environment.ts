import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";

const { env } = process;

export const PRODUCTION = env.NODE_ENV === "production";
export const HOST = env.HOST || "127.0.0.1";
export const PORT = Number(env.PORT || 3000);
export const METRICS_PORT = Number(env.METRICS_PORT) || undefined;
export const NATS_URL = env.NATS_URL || undefined;
export const REDIS_URL = env.REDIS_URL || undefined;

/** The secret that signs tokens. Outside production, one made at each start will do. */
export function jwtSecret(): string {
  if (env.JWT_SECRET) return env.JWT_SECRET;
  if (env.JWT_SECRET_FILE) return readFileSync(env.JWT_SECRET_FILE, "utf8").trim();
  if (PRODUCTION) throw new Error("Set JWT_SECRET when NODE_ENV is production. Make one with: openssl rand -base64 32");
  return randomBytes(32).toString("base64url");
}
