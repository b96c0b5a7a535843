import { setTimeout as sleep } from "node:timers/promises";
import { createLocalJWKSet, createRemoteJWKSet, errors, type JSONWebKeySet, type JWSHeaderParameters } from "jose";
import { refusal } from "../../../core/errors/refusals.ts";

/** How long fetched keys are trusted, in milliseconds. */
const MAX_AGE = 600_000;
/** The least time between two fetches, so that tokens cannot flood the key server, whether it works or not. */
const COOLDOWN = 1000;
/** After this many failed fetches in a row, the key server is taken to be down. */
const MAX_FAILURES = 3;

export type Keys = ReturnType<typeof createLocalJWKSet>;

interface KeySet {
  /** The keys, until they must be fetched again. The same value for as long as the server publishes the same keys. */
  current(): Keys | undefined;
  /** A token's key, and the keys among which it was found. Rejects with a 503 if the key server cannot tell. */
  find(header: JWSHeaderParameters): Promise<{ key: Awaited<ReturnType<Keys>>; keys: Keys }>;
}

/** A published key set. jose fetches it, but is told when: its own cooldown counts only the fetches that succeed. */
export function remoteKeySet(url: string | URL): KeySet {
  const remote = createRemoteJWKSet(new URL(url));
  let held: { keys: Keys; text: string; until: number } | undefined;
  let fetching: Promise<Keys> | undefined;
  let nextFetch = 0;
  let failure: { cause: unknown; count: number } | undefined;

  const current = () => (held && Date.now() < held.until ? held.keys : undefined);

  async function fetchKeys(): Promise<Keys> {
    const wait = nextFetch - performance.now();
    if (wait > 0) {
      // A short wait is kinder than refusing a good token. It is not worth it during an outage, or when a fetch has
      // just failed and the usual keys are here.
      if (failure && (current() || failure.count >= MAX_FAILURES)) throw failure.cause;
      await sleep(wait);
    }
    try {
      await remote.reload();
      const published = remote.jwks() as JSONWebKeySet;
      const text = JSON.stringify(published);
      held = {
        keys: held?.text === text ? held.keys : createLocalJWKSet(published),
        text,
        until: Date.now() + MAX_AGE,
      };
      failure = undefined;
      return held.keys;
    } catch (cause) {
      failure = { cause, count: (failure?.count ?? 0) + 1 };
      throw cause;
    } finally {
      nextFetch = performance.now() + COOLDOWN;
    }
  }

  async function find(header: JWSHeaderParameters) {
    const known = current();
    try {
      if (known) return { key: await known(header), keys: known };
    } catch (error) {
      // The key may have been published since the last fetch.
      if (!(error instanceof errors.JWKSNoMatchingKey)) throw error;
    }
    const keys = await (fetching ??= fetchKeys().finally(() => (fetching = undefined)));
    return { key: await keys(header), keys };
  }

  return {
    current,
    find: (header) =>
      find(header).catch((error: unknown) => {
        const tokenAtFault =
          error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys;
        throw tokenAtFault ? error : refusal("AUTHORIZATION_UNAVAILABLE", error);
      }),
  };
}
