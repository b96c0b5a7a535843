// Installs the package as a user would, from `npm pack` and from a git URL, and runs the README's first example there,
// as ESM and as CommonJS. The git URL gives what is committed.
import { deepStrictEqual, match } from "node:assert";
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { freePort } from "../test/support/servers.ts";

const esm = /^```js\n(.*?)^```$/ms.exec(readFileSync("README.md", "utf8"))[1];
const examples = { "app.mjs": esm, "app.cjs": esm.replace(/^import (.+) from (".+");$/gm, "const $1 = require($2);") };

const npm = (cwd, ...args) =>
  execFileSync("npm", [...args, "--loglevel=error"], { cwd, stdio: ["ignore", "ignore", "inherit"] });

async function tryExample(cwd, file) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const app = spawn(process.execPath, [file], {
    cwd,
    env: { ...process.env, PORT: port },
    stdio: ["ignore", "ignore", "inherit"],
  });
  const exited = once(app, "exit");
  try {
    const isReady = () =>
      fetch(`${url}/readyz`).then(
        ({ ok }) => ok,
        () => false,
      );
    for (const deadline = Date.now() + 30_000; !(await isReady()); await sleep(50)) {
      if (app.exitCode !== null || Date.now() > deadline) throw new Error(`${file} did not start in ${cwd}`);
    }
    deepStrictEqual(await (await fetch(`${url}/api/math/add?a=2&b=3`)).json(), { sum: 5 });
    deepStrictEqual((await fetch(`${url}/api/math/add?a=2`)).status, 422);

    const client = new Client({ name: "check-install", version: "1.0.0" });
    await client.connect(new StreamableHTTPClientTransport(new URL(`${url}/mcp`)));
    const { content } = await client.callTool({ name: "math_add", arguments: { a: 2, b: 3 } });
    deepStrictEqual(JSON.parse(content[0].text), { sum: 5 });
    await client.close();
  } finally {
    app.kill("SIGKILL");
    await exited;
  }
}

/** No optional peer is installed here, so what needs one must say how to get it. */
function tryOptionalPeers(cwd) {
  for (const [entry, mixin] of [
    ["graphql", "GraphqlMixin"],
    ["cron", "CronMixin"],
  ]) {
    const script = `require("moleculer-membrane/${entry}").${mixin}()`;
    match(spawnSync(process.execPath, ["--eval", script], { cwd, encoding: "utf8" }).stderr, /Run: npm install /);
  }
}

const scratch = mkdtempSync(join(tmpdir(), "check-install-"));
try {
  npm(".", "pack", "--pack-destination", scratch);
  const sources = { tarball: join(scratch, readdirSync(scratch)[0]), git: `git+${pathToFileURL(".").href}` };
  for (const [kind, source] of Object.entries(sources)) {
    const cwd = join(scratch, kind);
    mkdirSync(cwd);
    writeFileSync(join(cwd, "package.json"), "{}");
    npm(cwd, "install", "--no-audit", "--no-fund", source, "moleculer@0.15", "moleculer-web@0.11", "zod@4");
    for (const [file, code] of Object.entries(examples)) {
      writeFileSync(join(cwd, file), code);
      await tryExample(cwd, file);
      console.log(`Installed from ${kind}, the README's example runs as ${file}.`);
    }
    tryOptionalPeers(cwd);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
