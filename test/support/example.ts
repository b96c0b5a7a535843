import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { clientOf } from "./gateway.ts";

const { scripts } = JSON.parse(readFileSync("package.json", "utf8"));

/**
 * Runs the example as `npm start` does, on a free port. Gives a client, what it `printed()`, its demo `token`, and
 * `stop()`. Rejects with its output if it exits instead.
 */
export async function startExample(env = {}) {
  const options = { env: { PATH: process.env.PATH, PORT: "0", ...env }, stdio: ["ignore", "pipe", "pipe"] };
  const child = spawn("sh", ["-c", `exec ${scripts.start}`], options);
  const closed = once(child, "close");
  let output = "";
  const url = await new Promise((resolve, reject) => {
    function read(text) {
      output += text;
      const found = /REST +(\S+)\/api\n/.exec(output);
      if (found) resolve(found[1]);
    }
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", read);
    void closed.then(() => reject(new Error(output)));
  });
  return {
    ...clientOf(url),
    token: /^ +(eyJ\S+)$/m.exec(output)?.[1],
    printed: () => output,
    stop: () => (child.kill(), closed),
  };
}
