/** What a command is given: its arguments, and where its output goes. */
export interface Invocation {
  /** The arguments that are no options, such as file names. */
  operands: string[];
  /** The options that take a value. */
  values: Record<string, string | undefined>;
  /** The options that take none, and were given. */
  flags: Set<string>;
  /** Whether the output goes to a terminal that shows colour. */
  colour: boolean;
  /** Tells a person what the command is waiting for. A terminal shows each line, and a log those that ask for it. */
  progress(this: void, text: string, options?: { log?: boolean }): void;
}

export interface Outcome {
  output: string;
  /** @default 0 */
  exitCode?: number;
}

/** A command throws when it cannot run. The error's message is then the one line that is printed. */
export type Run = (invocation: Invocation) => Outcome | Promise<Outcome>;
