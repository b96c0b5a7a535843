import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";

const given = new Set<number>();

export async function isFree(port: number): Promise<boolean> {
  const server = createServer().listen(port, "127.0.0.1");
  return once(server, "listening").then(
    () => once(server.close(), "close").then(() => true),
    () => false,
  );
}

/** A free port below those that the system hands out, so that no connection takes it while its server restarts. */
export async function sparePort(): Promise<number> {
  const port = randomInt(10_000, 32_768);
  if (given.has(port)) return sparePort();
  given.add(port);
  return (await isFree(port)) ? port : sparePort();
}
