import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "../support/mcp.ts";

/** A preflight and an action get 3 s each, and a read is tried twice. */
const TIME_LIMIT = 12_000;

/** Leaves the machine some room, and stays under the rate limit. */
const PAUSE = 80;

function overRest({ send }) {
  const routes = {
    lists_list: () => ["GET", "/api/lists"],
    todos_list: ({ listId }) => ["GET", `/api/todos?listId=${listId}`],
    todos_create: (params) => ["POST", "/api/todos", params],
    todos_update: ({ id, ...changes }) => ["PUT", `/api/todos/${id}`, changes],
    mailer_sent: ({ listId }) => ["GET", `/api/mailer/sent?listId=${listId}`],
  };
  return (tool, params) => send(...routes[tool](params));
}

async function overMcp({ url }, token, kind) {
  const mcp = await connect({ url: `${url}/mcp` }, { token, kind });
  return async (tool, params) => {
    const body = await mcp.json(tool, params);
    return body.error ? { status: body.error.code, body: body.error } : { status: 200, body };
  };
}

/**
 * Four callers, one for each gateway and protocol. In each round a caller adds a todo, ticks it off with a notification,
 * reads, and tries four things that it may not do.
 */
export async function startLoad({ gateways: [one, two], token }) {
  const callers = {
    "REST 1": overRest(one),
    "REST 2": overRest(two),
    "MCP 1": await overMcp(one, token, "v2 in 2026"),
    "MCP 2": await overMcp(two, token, "v1"),
  };
  /** Each call that did not get the status that it gets from a healthy cluster. */
  const failures = [];
  const acknowledged = { created: [], done: [] };
  /** How many rounds in a row each caller has finished without a failure. */
  const streaks = {};
  let running = true;

  async function round(caller, title) {
    let clean = true;
    async function call(expected, tool, params) {
      const late = new AbortController();
      const { status, body } = await Promise.race([
        callers[caller](tool, params).catch(({ code, message }) => ({
          status: code,
          body: { type: message.split(": ").at(-2) ?? message },
        })),
        sleep(TIME_LIMIT, { status: "too late", body: {} }, { signal: late.signal }),
      ]).finally(() => late.abort());
      if (status !== expected) {
        failures.push({ caller, tool, outcome: `${status} ${body.type}` });
        [clean, streaks[caller]] = [false, 0];
      }
      await sleep(PAUSE);
      return status === 200 ? body : undefined;
    }

    const todo = await call(200, "todos_create", { listId: 1, title });
    if (todo) acknowledged.created.push(title);
    if (todo && (await call(200, "todos_update", { id: todo.id, done: true, notify: true }))) {
      acknowledged.done.push(title);
    }
    await call(403, "todos_update", { id: 3, title: "Only a viewer" });
    await call(200, "lists_list", {});
    await call(403, "todos_update", { id: 4, title: "Muted", notify: true });
    await call(200, "todos_list", { listId: 2 });
    await call(403, "todos_create", { listId: 4, title: "Not a member" });
    await call(403, "mailer_sent", { listId: 4 });
    if (clean) streaks[caller] += 1;
  }

  const loops = Object.keys(callers).map(async (caller) => {
    streaks[caller] = 0;
    while (running) await round(caller, randomUUID());
  });

  return {
    failures,
    acknowledged,
    /** Gives a function that counts the clean rounds in a row that every caller has finished from now on. */
    watch() {
      for (const caller in streaks) streaks[caller] = 0;
      return () => Math.min(...Object.values(streaks));
    },
    async stop() {
      running = false;
      await Promise.all(loops);
    },
  };
}
