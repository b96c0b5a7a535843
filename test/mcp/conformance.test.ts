import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, it, onTestFinished } from "vitest";
import { startMcp } from "../support/mcp.ts";
import { conformanceTools } from "./conformance-tools.ts";

const SUITE = createRequire(import.meta.url).resolve("@modelcontextprotocol/conformance/dist/index.js");

const each = (prefix, names) => names.split(" ").map((name) => prefix + name);

const IN_BOTH = {
  "Actions are tools: there are no resources": each("resources-", "list read-text read-binary templates-read"),
  "Actions are tools: there are no prompts": each(
    "prompts-",
    "list get-simple get-with-args get-embedded-resource get-with-image",
  ),
  "Completion is for the arguments of prompts and resources": ["completion-complete"],
};

/** The scenarios, or single checks, that need a feature which is not offered, by reason. The suite fails if one passes. */
const EXPECTED_FAILURES = {
  "2025-11-25": {
    ...IN_BOTH,
    "There are no resources to subscribe to": each("resources-", "subscribe unsubscribe"),
    "Logs go to the broker's logger, not to clients": ["logging-set-level", "tools-call-with-logging"],
    "An action cannot ask the client's user or model": [
      ...each("tools-call-", "sampling elicitation"),
      ...each("elicitation-", "sep1034-defaults sep1330-enums"),
    ],
    "There are no sessions, so that any replica can answer": [
      "server-sse-multiple-streams:server-sse-multiple-streams-session",
    ],
  },
  "2026-07-28": {
    ...IN_BOTH,
    "There are no lists of prompts or resources to cache, and no resource to miss": [
      ...["prompts", "resources", "resources-templates"].map((list) => `caching:sep-2549-${list}-list-caching-hints`),
      "sep-2164-resource-not-found",
    ],
    "An action cannot ask the client's user or model": each(
      "input-required-result-",
      "basic-elicitation basic-sampling basic-list-roots request-state multiple-input-requests multi-round " +
        "missing-input-response non-tool-request result-type tampered-state capability-check ignore-extra-params",
    ),
    "No tool needs a capability of the client's": each(
      "server-stateless:sep-2575-",
      "server-rejects-undeclared-capability missing-capability-http-400",
    ),
  },
};

it.each(Object.entries(EXPECTED_FAILURES))(
  "passes the official conformance suite for %s",
  async (revision, failures) => {
    const { url } = await startMcp([conformanceTools]);
    const cwd = await mkdtemp(join(tmpdir(), "conformance-"));
    onTestFinished(() => rm(cwd, { recursive: true }));
    await writeFile(join(cwd, "expected.yml"), JSON.stringify({ server: Object.values(failures).flat() }));

    const args = ["server", "--url", url, "--requirements", revision, "--expected-failures", "expected.yml"];
    const suite = spawn(process.execPath, [SUITE, ...args], { cwd });
    onTestFinished(() => void suite.kill());
    const [report, errors, [status]] = await Promise.all([text(suite.stdout), text(suite.stderr), once(suite, "exit")]);

    expect(status, report + errors).toBe(0);
    expect(report).toContain("✓ tools-call-with-progress");
  },
  120_000,
);
