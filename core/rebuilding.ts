import { setImmediate as nextTurn } from "node:timers/promises";

/** How long a build goes on before other requests get a turn, in milliseconds. */
const SLICE = 10;

/** A build awaits it between its steps. */
export type Pause = () => Promise<void> | undefined;

/**
 * Gives a function for the result of `build`, which runs again on first use after `sourceOf` gives another object.
 * Builds run one at a time, so each can reuse the work of the last. All who ask during one build share the next.
 */
export function rebuilding<Source, Result>(
  sourceOf: () => Source,
  build: (source: Source, pause: Pause) => Promise<Result>,
): () => Promise<Result> {
  let latest: { source: Source; result: Promise<Result> } | undefined;
  let next: Promise<Result> | undefined;

  function start(): Promise<Result> {
    next = undefined;
    let sliceEnd = performance.now() + SLICE;
    async function letOthersRun(): Promise<void> {
      // Twice: after a request's own turn, the first comes before Node has looked at its sockets again.
      await nextTurn();
      await nextTurn();
      sliceEnd = performance.now() + SLICE;
    }
    const source = sourceOf();
    latest = {
      source,
      result: build(source, () => (performance.now() > sliceEnd ? letOthersRun() : undefined)),
    };
    return latest.result;
  }

  return () => {
    if (latest && !next && latest.source === sourceOf()) return latest.result;
    return (next ??= Promise.resolve(latest?.result).then(start, start));
  };
}
