/*
 * Under load, Node reads many requests in one turn of its event loop. If each answer goes to its socket at once, the
 * processor keeps switching between the code that handles a request and the code that writes, and neither stays in its
 * caches. So the answers of one turn are written together, at the end of that same turn. Nothing waits for a timer or
 * for another request, and handlers run in the order that they would anyway.
 */
import type { IncomingMessage, ServerResponse } from "node:http";
import timers from "node:timers";

// Taken now, so that an application's tests can fake the timers and still get answers.
const { setImmediate } = timers;

let endOfTurn: Promise<void> | undefined;

function noteEndOfTurn(resolve: () => void): void {
  setImmediate(() => {
    endOfTurn = undefined;
    resolve();
  });
}

type Routed = IncomingMessage & {
  $next?: unknown;
  $route?: { middlewares: unknown[]; opts: { onBeforeCall?: unknown } };
};

/**
 * Whether Express, a middleware or `onBeforeCall` has had the response. Such code may set a time-out, which would take
 * a held answer for a missing one and answer too. `own` is the number of middlewares that the protocol itself adds.
 */
export const othersMayAnswer = ({ $next, $route }: Routed, own = 0) =>
  Boolean($next || !$route || $route.middlewares.length > own || $route.opts.onBeforeCall);

/** Runs `respond` now, since a result may change later, but holds back its `res.end(text)` until the end of the turn. */
export function writeTogether(res: ServerResponse, respond: () => void): Promise<void> {
  // oxlint-disable-next-line typescript/unbound-method -- it is only put back
  const { end } = res;
  let text: string | undefined;
  function hold(body?: unknown): ServerResponse {
    res.end = end;
    // Bytes go at once, because the next request may write into the same buffer.
    if (typeof body !== "string") return res.end(body);
    text = body;
    return res;
  }
  res.end = hold;
  try {
    respond();
  } finally {
    res.end = end;
  }
  return (endOfTurn ??= new Promise(noteEndOfTurn)).then(() => {
    if (text !== undefined && !res.writableEnded) res.end(text);
  });
}
