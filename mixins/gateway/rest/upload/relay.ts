import { Readable } from "node:stream";
import type { Thrown } from "../../../../core/public-error.ts";

/** Carries an upload to an action, as `ctx.stream`. */
export interface Relay {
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
  let stopped = false;

  const stream = new Readable({
    read() {
      chunks.next().then(
        ({ done, value }) => stopped || this.push(done ? null : value),
        (error: Error) => {
          fail(error);
          if (!stopped) this.destroy(error);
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
      Promise.race([failure, call]).catch((error: Error & Thrown) => {
        stopped = true;
        // A node that refused the params never listened to the stream, and forgets it only if it ends without an error.
        if (error?.type === "VALIDATION_ERROR") stream.push(null);
        else stream.destroy(error);
        throw error;
      }),
    async finish() {
      if (!isBeingRead(stream)) stream.resume();
      await Promise.race([failure, closed]);
      await Promise.race([failure, drain(chunks)]);
    },
  };
}

export const isBeingRead = (stream: Readable) => stream.listenerCount("data") + stream.listenerCount("readable") > 0;

async function drain(chunks: AsyncIterator<Buffer>): Promise<void> {
  while (!(await chunks.next()).done);
}
