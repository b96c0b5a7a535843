// Writes a random secret to the given file, unless it holds one, so that tokens outlive a restart.
import { randomBytes } from "node:crypto";
import { statSync, writeFileSync } from "node:fs";

const file = process.argv[2] as string;
if (!statSync(file, { throwIfNoEntry: false })?.size) {
  writeFileSync(file, randomBytes(32).toString("base64url"), { mode: 0o600 });
}
