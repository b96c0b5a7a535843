import { randomUUID } from "node:crypto";
import { once } from "node:events";
import type { Redis } from "ioredis";
import type { Service } from "moleculer";
import { connectRedis, isNodeRedis, type RedisOption } from "../../core/redis.ts";

/** How long a running tick holds its job without a renewal, and so how long a crash holds the job up. */
const LEASE = 15_000;
const RENEW_EVERY = 3000;
/** How long the last tick is remembered, and so how far apart the replicas' clocks may be. */
const MEMORY = 600_000;
/** A user's client may queue commands while Redis is away, and a tick must not run when it returns. */
const PATIENCE = 2000;

// docs/cron.md describes the key and its fields, which are kept for good. Leases go by the clock of Redis alone.
const PRELUDE = `
  local time = redis.call("TIME")
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
  local due, owner, expires = unpack(redis.call("HMGET", KEYS[1], "due", "owner", "expires"))
  local function write(...)
    redis.call("HSET", KEYS[1], ...)
    redis.call("PEXPIRE", KEYS[1], ${MEMORY})
  end`;

const CLAIM = `${PRELUDE}
  if ARGV[2] ~= "" then
    if due and tonumber(due) >= tonumber(ARGV[2]) then return "taken" end
    write("due", ARGV[2])
  end
  if expires and tonumber(expires) > now then return "busy" end
  write("owner", ARGV[1], "expires", now + ${LEASE})
  return "ours"`;

const EXTEND = `${PRELUDE}
  if owner ~= ARGV[1] then return "lost" end
  write("expires", now + ARGV[2])
  return "ours"`;

/** Shares the ticks of a service's jobs among its replicas: the first to claim one in Redis runs it. */
export async function connectTurns(redis: RedisOption, { broker, fullName, logger }: Service) {
  const connection = connectRedis(redis, "CronMixin", logger);
  const { client } = connection;
  // So that the first tick is not skipped. An outage must not stop the start, and each skipped tick is logged.
  if (typeof redis === "string")
    await once(client as Redis, "ready", { signal: AbortSignal.timeout(PATIENCE) }).catch(() => {});

  async function take(name: string, due: number | undefined, work: () => Promise<void>): Promise<void> {
    const key = `membrane:cron:1:${[broker.namespace, fullName, name].map(encodeURIComponent).join(":")}`;
    const owner = `${broker.nodeID} ${randomUUID()}`;
    const ask = (script: string, value: number | string) =>
      inTime(
        isNodeRedis(client)
          ? client.eval(script, { keys: [key], arguments: [owner, String(value)] })
          : client.eval(script, 1, key, owner, value),
      );
    // If this fails, the lease runs out by itself.
    const release = () => ask(EXTEND, 0).catch(() => {});
    const renew = async () => {
      const answer = await ask(EXTEND, LEASE).catch(() => "lost");
      if (answer === "lost") logger.warn(`Cron "${name}" could not renew its lease: another replica may start a tick.`);
    };

    let answer: unknown;
    try {
      answer = await ask(CLAIM, due ?? "");
    } catch (error) {
      logger.warn(`Cron "${name}" skips a tick: Redis is not available. ${(error as Error).message}`);
      // The claim may still arrive.
      return void release();
    }
    if (answer === "busy") logger.warn(`Cron "${name}" skips a tick: another replica is still running the last one.`);
    if (answer !== "ours") return;

    const renewal = setInterval(renew, RENEW_EVERY);
    await work();
    clearInterval(renewal);
    await release();
  }

  return { take, close: () => connection.close() };
}

function inTime<T>(answer: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`It gave no answer in ${PATIENCE} ms.`)), PATIENCE).unref();
    void answer.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
