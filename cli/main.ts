import "../core/node-version.ts";
import { createRequire } from "node:module";
import { parseArgs } from "node:util";
import { closest, distance } from "fastest-levenshtein";
import type { Invocation, Outcome } from "./command.ts";
import { COMMANDS, type Command, commandHelp, optionsOf, PROGRAM, programHelp, usageOf } from "./commands.ts";
import { writeWhole } from "./files.ts";

/** Does what the arguments ask, and gives what is left to print. */
export async function main([name = "", ...args]: string[], progress: Invocation["progress"]): Promise<Outcome> {
  if (name === "") throw new Error(`Name a command: ${Object.keys(COMMANDS).join(", ")}. --help has examples.`);
  if (name === "--version" || name === "-v") {
    return { output: `${createRequire(import.meta.url)(`${PROGRAM}/package.json`).version}\n` };
  }
  if (name === "help" && args[0]) return main([args[0], "--help"], progress);
  if (name === "help" || isHelp(name)) return { output: programHelp() };

  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (!command) throw unknown("command", name, Object.keys(COMMANDS));
  if (args.some(isHelp)) return { output: commandHelp(name, command) };

  const given = readArguments(name, command, args);
  const { out } = given.values;
  if (out === "") throw new Error("--out needs a value: --out FILE");
  const colour = out === undefined && process.stdout.isTTY === true && process.stdout.hasColors();
  const outcome = await (await command.load()).run({ ...given, colour, progress });
  if (out === undefined) return outcome;
  writeWhole(out, outcome.output);
  return { ...outcome, output: "" };
}

const isHelp = (argument: string) => argument === "--help" || argument === "-h";

/** The error for a command or an option that does not exist. */
function unknown(what: string, given: string, known: string[]): Error {
  const nearest = closest(given, known);
  const advice = distance(given, nearest) <= 2 ? `Did you mean ${nearest}?` : `Choose from ${known.join(", ")}.`;
  return new Error(`${given} is no ${what}. ${advice}`);
}

/** Reads the arguments that follow a command's name. Throws at the first that is wrong. */
function readArguments(name: string, command: Command, args: string[]) {
  const declared = optionsOf(command).map(([option]) => option.split(" "));
  const options = Object.fromEntries(
    declared.map(([option, valueName]) => [option, { type: valueName ? "string" : "boolean" }]),
  );
  const spellings = declared.map(([option]) => `--${option}`);
  // Not strict, as the messages of the strict mode run to several lines, and suggest nothing.
  const { tokens, positionals: operands } = parseArgs({ args, options, strict: false, tokens: true });

  const values: Invocation["values"] = {};
  const flags = new Set<string>();
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const [known, valueName] = declared.find(([option]) => option === token.name) ?? [];
    if (!known) throw unknown(`option of ${name}`, token.rawName, spellings);
    if (!valueName && token.value !== undefined) throw new Error(`${token.rawName} takes no value.`);
    if (valueName && (token.value === undefined || (!token.inlineValue && token.value.startsWith("--")))) {
      throw new Error(`${token.rawName} needs a value: ${token.rawName} ${valueName}`);
    }
    if (valueName) values[token.name] = token.value;
    else flags.add(token.name);
  }

  if (operands.length !== command.operands.length && !command.operands.some((operand) => operand.startsWith("["))) {
    const fault = operands.length < command.operands.length ? "Too few" : "Too many";
    throw new Error(`${fault} arguments. Usage: ${PROGRAM} ${usageOf(name, command)}`);
  }
  return { operands, values, flags };
}
