import { spawnSync } from "node:child_process";

/** The programs that some tests need. Each is in the Debian package of the same name. */
export const TEST_PROGRAMS = ["nats-server", "redis-server", "chromium", "docker-compose"];

export const isInstalled = (program) => !spawnSync(program, ["--version"]).error;

export const installCommand = (programs) => `sudo apt-get install ${programs.join(" ")}`;
