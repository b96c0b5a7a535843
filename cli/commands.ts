import type { Run } from "./command.ts";

export interface Command {
  summary: string;
  /** The operands that it needs, by name. A name in brackets stands for any number. */
  operands: string[];
  /** By name, followed by the name of its value if it takes one: `"out FILE"`. */
  options: Record<string, string>;
  examples: string[];
  /** Each command loads only its own code, as only `snapshot` needs Moleculer. */
  load(): Promise<{ run: Run }>;
}

/** The commands, in the order of the help. Each `load` imports a file that exports `run`. */
export const COMMANDS: Record<string, Command> = {
  snapshot: {
    summary: "Print the contracts of service files, or of a running cluster",
    operands: ["[PATHS]"],
    options: {
      "config FILE": "The broker's options. For files, moleculer.config.js or .ts by default",
      "mask GLOB": "The service files of a folder. By default **/*.service.js, .ts and the like",
      "envfile FILE": "Load environment variables from this file first",
      "transporter URL": "Read the cluster on this transporter, and no files",
      "namespace NAME": "The cluster's namespace",
      "timeout SECONDS": "How long to wait for a cluster (10) or for each file (20)",
    },
    examples: [
      "services --out contracts.json",
      "--transporter nats://localhost:4222 --namespace shop",
      "src/services '!src/services/debug' --config moleculer.config.ts",
    ],
    load: () => import("./snapshot/index.ts"),
  },
  diff: {
    summary: "Tell what breaks between two snapshots. Exits with 1 if anything does",
    operands: ["OLD", "NEW"],
    options: {
      strict: "Count a new optional param, and a new field of a result, as a break too",
      json: "Print the changes as JSON",
    },
    examples: ["released.json contracts.json", "released.json contracts.json --strict --json"],
    load: () => import("./diff/index.ts"),
  },
  types: {
    summary: "Print a declaration file that types calls and events",
    operands: ["SNAPSHOT"],
    options: {},
    examples: ["contracts.json --out src/contracts.d.ts"],
    load: () => import("./types/index.ts"),
  },
};

export const PROGRAM = "moleculer-membrane";

/** A command's own options, and those that every command takes. */
export const optionsOf = ({ options }: Command) =>
  Object.entries({
    ...options,
    "out FILE": "Write the result to this file, whole or not at all, and not to standard output",
    help: "Show this help",
  });

function table(rows: [name: string, text: string][]): string[] {
  const width = Math.max(...rows.map(([name]) => name.length));
  return rows.map(([name, text]) => `${name.padEnd(width)}  ${text}`);
}

const section = (title: string, lines: string[]) => [`${title}:`, ...lines.map((line) => `  ${line}`)].join("\n");

export const usageOf = (name: string, { operands }: Command) => [name, ...operands].join(" ");

const examplesOf = (name: string, { examples }: Command) => examples.map((each) => `${PROGRAM} ${name} ${each}`);

export function programHelp(): string {
  const entries = Object.entries(COMMANDS);
  const examples = entries.flatMap(([name, command]) => examplesOf(name, command).slice(0, 2));
  return `${[
    `Usage: ${PROGRAM} COMMAND [OPTIONS]`,
    section("Commands", table(entries.map(([name, command]) => [usageOf(name, command), command.summary]))),
    section("Examples", examples),
    `"${PROGRAM} COMMAND --help" lists a command's options. A command that cannot run exits with 2.`,
  ].join("\n\n")}\n`;
}

export function commandHelp(name: string, command: Command): string {
  return `${[
    `Usage: ${PROGRAM} ${usageOf(name, command)} [OPTIONS]`,
    `${command.summary}.`,
    section("Options", table(optionsOf(command).map(([option, text]) => [`--${option}`, text]))),
    section("Examples", examplesOf(name, command)),
  ].join("\n\n")}\n`;
}
