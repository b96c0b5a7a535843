// Installs the named programs, or else those of the tests, from Debian's packages, if that needs no password.
import { spawnSync } from "node:child_process";
import { installCommand, isInstalled, TEST_PROGRAMS } from "./programs.js";

const wanted = process.argv.length > 2 ? process.argv.slice(2) : TEST_PROGRAMS;
const missing = () => wanted.filter((program) => !isInstalled(program));

function apt(...args) {
  const asRoot = process.getuid?.() === 0 ? [] : ["sudo", "--non-interactive"];
  const [command, ...rest] = [...asRoot, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "--yes", ...args];
  return spawnSync(command, rest, { stdio: "ignore" }).status === 0;
}

if (missing().length > 0 && isInstalled("apt-get")) {
  console.log(`Installing ${missing().join(", ")}...`);
  apt("update");
  // One at a time, so that a package which a distribution lacks does not hold back the others.
  for (const program of missing()) apt("install", "--no-install-recommends", program);
}
if (missing().length > 0) console.warn(`Could not install ${missing().join(", ")}. Run: ${installCommand(missing())}`);
