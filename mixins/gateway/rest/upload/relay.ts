import { Readable } from "node:stream";
import { isBeingRead } from "../../../../core/moleculer/wire/stream-reader.ts";

/** Carries an upload to an action, as `ctx.stream`. */
interface Relay {
  stream: Readable;
  /** Waits for the action's answer, unless the upload fails first. Either failure ends the stream. */
  answer(call: Promise<unknown>): Promise<unknown>;
  /** Waits until the upload has been read to its end, and reads what the action has left. */
  finish(): Promise<void>;
}

/**
 * Chunks are fetched only when the action reads. So an upload that fails early, during the preflight say, fails its
 * stream only once Moleculer listens and can tell the action's node.
 */
export function createRelay(chunks: AsyncIterator<Buffer>): Relay {
  const { promise: failure, reject: fail } = Promise.withResolvers<never>();

  const stream = new Readable({
    read() {
      chunks.next().then(
        ({ done, value }) => this.destroyed || this.push(done ? null : value),
        (error: Error) => {
          fail(error);
          this.destroy(error);
        },
      );
    },
  });
  // The client is told of the error. An action that does not listen for it must not end the process.
  stream.on("error", () => {});
  const closed = new Promise((resolve) => stream.once("close", resolve));

  return {
    stream,
    answer: (call) =>
      Promise.race([failure, call]).catch((error: unknown) => {
        // Quietly: a node forgets the stream of an action that failed, and keeps for good whatever is sent after that.
        stream.destroy();
        throw error;
      }),
    async finish() {
      if (!isBeingRead(stream)) stream.resume();
      await Promise.race([failure, closed]);
      await Promise.race([failure, drain(chunks)]);
    },
  };
}

async function drain(chunks: AsyncIterator<Buffer>): Promise<void> {
  while (!(await chunks.next()).done);
}
