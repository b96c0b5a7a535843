import { fork } from "node:child_process";

const children = new Set();

/** Starts `nodes/<name>.ts`. Gives what it announced, and `ask`, which has it answer one message. */
export async function startNode(name, ...args) {
  const child = fork(new URL(`../nodes/${name}.ts`, import.meta.url), args.map(String), { execArgv: ["--expose-gc"] });
  children.add(child);
  const reply = () =>
    new Promise((resolve, reject) => {
      const exited = (code) => reject(new Error(`${name} ${args.join(" ")} exited with ${code}`));
      child.once("exit", exited).once("message", (message) => (child.off("exit", exited), resolve(message)));
    });
  return { ...(await reply()), ask: (message = {}) => (child.send(message), reply()) };
}

export function stopNodes() {
  for (const child of children) child.kill("SIGKILL");
  children.clear();
}

/** In a node: announces that it is ready, then answers each message. It ends with its parent. */
export function steer(announcement, answer) {
  process.on("disconnect", () => process.exit());
  process.on("message", async (message) => process.send(await answer(message)));
  process.send(announcement);
}
