import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Container, type Log } from "./container.ts";
import { ROOT, readTopology } from "./topology.ts";

/** The cluster of docker-compose.yml as local processes, not yet started. Its data lasts until `stop`. */
export async function createCluster(log: Log, firstPort?: number) {
  const folder = mkdtempSync(join(tmpdir(), "todos-cluster-"));
  let containers: Container[] = [];
  let stopping = false;

  function clearAway() {
    for (const container of containers) container.signal("SIGKILL");
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    process.off("exit", clearAway);
  }
  process.on("exit", clearAway);

  containers = (await readTopology(folder, firstPort)).map((plan) => new Container(plan, log));
  const gateways = containers.filter(({ plan }) => plan.url);
  const waves = inWaves(containers);

  return {
    containers,
    gateways,
    async start() {
      for (const wave of waves) if (!stopping) await Promise.all(wave.map((container) => container.start()));
    },
    async stop() {
      stopping = true;
      for (const wave of waves.toReversed()) await Promise.all(wave.map((container) => container.stop()));
      clearAway();
    },
    /** A token of the user "demo", got the way that it is from a container. */
    token() {
      const options = { cwd: ROOT, env: gateways[0]?.plan.env, encoding: "utf8" } as const;
      return execFileSync(process.execPath, ["scripts/cluster/print-token.ts"], options).trim();
    },
  };
}

/** Groups containers so that each depends only on those of earlier groups. */
function inWaves(waiting: Container[]): Container[][] {
  if (waiting.length === 0) return [];
  const wave = waiting.filter(({ plan }) => !waiting.some((other) => plan.after.includes(other.plan.service)));
  if (wave.length === 0) throw new Error("docker-compose.yml has a cycle in depends_on.");
  return [wave, ...inWaves(waiting.filter((container) => !wave.includes(container)))];
}
