import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isInstalled } from "../../scripts/programs.js";

/** Whether every one of these programs is on the PATH. For `describe.skipIf(!installed("nats-server"))`. */
export function installed(...programs) {
  return programs.every(isInstalled);
}

/** A loopback port that nothing listens on. */
export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** A nats-server with JetStream. `stop()` and `start()` keep its port and data; `close()` removes them. */
export function startNats() {
  return startServer("nats", "nats-server", (port, dir) => ["-a", "127.0.0.1", "-p", port, "-js", "-sd", dir]);
}

/** A redis-server with persistence, controlled like `startNats`. */
export function startRedis() {
  return startServer("redis", "redis-server", (port, dir) =>
    ["--bind", "127.0.0.1", "--port", port, "--dir", dir].concat("--appendonly", "yes", "--save", ""),
  );
}

async function startServer(scheme, program, args) {
  const port = await freePort();
  const dir = mkdtempSync(join(tmpdir(), `${scheme}-`));
  let child;
  const running = () => child.exitCode === null && child.signalCode === null;
  const killOnExit = () => child.kill("SIGKILL");
  const server = {
    url: `${scheme}://127.0.0.1:${port}`,
    port,
    async start() {
      child = spawn(program, args(String(port), dir), { stdio: "ignore" });
      while (!(await accepts(port))) {
        if (!running()) throw new Error(`${program} exited before it listened on port ${port}`);
        await sleep(10);
      }
    },
    async stop(signal = "SIGTERM") {
      if (running() && child.kill(signal)) await once(child, "exit");
    },
    async close() {
      await server.stop("SIGKILL");
      process.off("exit", killOnExit);
      rmSync(dir, { recursive: true, force: true });
    },
  };
  process.once("exit", killOnExit);
  await server.start();
  return server;
}

function accepts(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect")
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}
