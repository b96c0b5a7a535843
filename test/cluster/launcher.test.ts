import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { clientOf } from "../support/gateway.ts";
import { installed } from "../support/servers.ts";
import { expectSoon, PATIENCE } from "./support.ts";

const { scripts } = JSON.parse(readFileSync("package.json", "utf8"));

function launch(env) {
  const folder = mkdtempSync(join(tmpdir(), "launcher-"));
  const options = { env: { PATH: process.env.PATH, TMPDIR: folder, ...env } };
  const child = spawn(process.execPath, scripts.cluster.split(" ").slice(1), options);
  const exited = once(child, "close").then(([code]) => code);
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  onTestFinished(async () => {
    child.kill();
    await exited;
    rmSync(folder, { recursive: true });
  }, PATIENCE);
  return { child, exited, printed: () => output, files: () => readdirSync(folder) };
}

function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

describe("npm run cluster", { timeout: PATIENCE }, () => {
  it.skipIf(!installed("nats-server", "redis-server"))(
    "prints a token for both gateways, brings back what dies, and leaves nothing after Ctrl-C",
    async () => {
      const { child, exited, printed, files } = launch({ PORT: "0" });
      await expectSoon(printed).toContain("Connect an MCP client");
      const token = /^ +(eyJ\S+)$/m.exec(printed())[1];
      const urls = printed().match(/(?<=^ {2}gateway-\d pid .* )\S+$/gm);
      const titles = async (url) => (await clientOf(url).get("/api/lists", { token })).body.map?.(({ title }) => title);
      const lists = ["Groceries", "Team plans", "Surprise party"];
      expect(await Promise.all(urls.map(titles))).toEqual([lists, lists]);

      process.kill(Number(/members +pid (\d+)/.exec(printed())[1]), "SIGKILL");
      await expectSoon(() => titles(urls[0])).toEqual(lists);

      const pids = printed()
        .match(/(?<=^ {2}\S+ +pid |process ID is now )\d+/gm)
        .map(Number);
      expect(pids.filter(isRunning)).toHaveLength(8);
      child.kill("SIGINT");
      expect(await exited).toBe(0);
      expect(pids.filter(isRunning)).toEqual([]);
      expect(files()).toEqual([]);
    },
  );

  it("says what to do when a gateway's port is taken", async () => {
    const server = createServer().listen(0, "127.0.0.1");
    onTestFinished(() => void server.close());
    await once(server, "listening");
    const { port } = server.address();
    const { exited, printed, files } = launch({ PORT: `${port}` });
    expect(await exited).toBe(1);
    expect(printed()).toBe(`Port ${port} is in use. Choose others with PORT=4000, or free ones with PORT=0.\n`);
    expect(files()).toEqual([]);
  });

  it("names a server that is not installed", async () => {
    const { exited, printed } = launch({ PORT: "0", PATH: "/nowhere" });
    expect(await exited).toBe(1);
    expect(printed()).toContain("Could not run nats-server. Is it installed?");
  });
});
