import { connect, JSONCodec } from "nats";
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { startBroker } from "../support/brokers.ts";
import { installed } from "../support/servers.ts";
import { expectSoon, expectWhole, GATEWAYS, NODES, PATIENCE, REPLICAS, startCluster } from "./support.ts";

const times = (count, make) => Promise.all(Array.from({ length: count }, make));
const outcome = ({ status, body }) => `${status} ${body.type ?? ""}`.trim();

describe.skipIf(!installed("nats-server", "redis-server"))("the cluster", { timeout: PATIENCE }, () => {
  let app;
  let one;
  let two;
  beforeAll(async () => {
    app = await startCluster();
    [one, two] = app.gateways.map(({ send }) => send);
  }, PATIENCE);
  beforeEach(() => expectWhole(app), PATIENCE);
  afterAll(() => app?.stop(), PATIENCE);

  const newList = async () => (await one("POST", "/api/lists", { title: "New" })).body.id;
  const titlesIn = async (listId) => (await two("GET", `/api/todos?listId=${listId}`)).body.map(({ title }) => title);
  const sentTo = async (listId) => (await two("GET", `/api/mailer/sent?listId=${listId}`)).body.map(({ text }) => text);
  const retries = () => app.metric(NODES, "moleculer_request_retry_attempts_total");

  /** Makes a process hang until the test ends. */
  function freeze(name) {
    app.node(name).signal("SIGSTOP");
    onTestFinished(() => app.node(name).signal("SIGCONT"));
  }

  async function holdWrites() {
    const release = () => app.redis("CLIENT", "UNPAUSE");
    await app.redis("CLIENT", "PAUSE", PATIENCE, "WRITE");
    onTestFinished(release);
    return release;
  }

  async function jetStream() {
    const nats = await connect({ servers: app.natsUrl });
    onTestFinished(() => nats.close());
    const publish = (message) => nats.jetstream().publish("todos.notifications", JSONCodec().encode(message));
    return { publish, manager: await nats.jetstreamManager() };
  }

  it("neither retries a refusal nor opens a circuit for it, and counts it for Prometheus", async () => {
    for (let round = 0; round < 45; round++) {
      expect(outcome(await one("POST", "/api/lists", { title: "" }))).toBe("422 VALIDATION_ERROR");
      expect(outcome(await one("GET", "/api/todos?listId=4"))).toBe("403 FORBIDDEN");
      expect(outcome(await one("PUT", "/api/todos/999", {}))).toBe("404 TODO_NOT_FOUND");
    }
    expect(await retries()).toBe(0);
    expect(await app.metric(NODES, "moleculer_circuit_breaker_opened_total")).toBe(0);
    expect(await app.metric(REPLICAS, "moleculer_validation_refused_total", "lists.create")).toBe(45);
  });

  it("keeps one count of a caller's requests between the gateways", async () => {
    const left = async (send) => Number((await send("GET", "/api/lists")).headers.get("ratelimit-remaining"));
    await expectSoon(async () => (await left(one)) - (await left(two))).toBe(1);
  });

  it("shares the cache between the replicas, and drops an entry on a write through any node", async () => {
    const listId = await newList();
    const hits = () => app.metric(REPLICAS, "moleculer_cacher_found_total");
    expect(await titlesIn(listId)).toEqual([]);
    await expectSoon(() => app.redis("KEYS", `*todos.list:${listId}`)).toHaveLength(1);
    const before = await hits();
    expect([await titlesIn(listId), await titlesIn(listId)]).toEqual([[], []]);
    expect(await hits()).toBe(before + 2);

    await one("POST", "/api/todos", { listId, title: "Pack" });
    expect([await titlesIn(listId), await titlesIn(listId)]).toEqual([["Pack"], ["Pack"]]);
  });

  it("gives an emitted event to one replica, and a broadcast one to both", async () => {
    const received = (event) =>
      Promise.all(REPLICAS.map((name) => app.metric([name], "moleculer_event_received_total", `"${event}"`)));
    const [joined, changed] = [await received("members.joined"), await received("todos.changed")];
    for (const listId of [await newList(), await newList()]) await one("POST", "/api/todos", { listId, title: "A" });
    await expectSoon(() => received("members.joined")).toEqual(joined.map((count) => count + 1));
    await expectSoon(() => received("todos.changed")).toEqual(changed.map((count) => count + 2));
  });

  it("logs a request's ID on the nodes that it reaches", async () => {
    const { body } = await one("POST", "/api/lists", { title: "Logged" }, { headers: { "x-request-id": "abc-1" } });
    await expectSoon(app.log).toContain(`/LISTS: [abc-1] List ${body.id} has a new editor.`);
  });

  it("keeps both of two changes that reach one todo at once", async () => {
    const listId = await newList();
    const { body: todo } = await one("POST", "/api/todos", { listId, title: "Old" });
    // One change for each replica. Gateways may send both to one, whose Redis connection then takes them in turn.
    const caller = await startBroker([], { namespace: "todos", transporter: app.natsUrl, heartbeatInterval: 1 });
    await expectSoon(() => caller.registry.getActionEndpoints("todos.update")?.count()).toBe(2);
    const change = (nodeID, values) => caller.call("todos.update", { id: todo.id, ...values }, { nodeID });
    const heldWrites = async () => (await app.redis("CLIENT", "LIST")).match(/flags=b .* cmd=eval /g) ?? [];

    const release = await holdWrites();
    const changes = Promise.all([change("todos-1", { title: "Café 😀" }), change("todos-2", { done: true })]);
    await expect.poll(heldWrites).toHaveLength(2);
    await release();
    await changes;
    expect((await one("PUT", `/api/todos/${todo.id}`, {})).body).toEqual({ ...todo, title: "Café 😀", done: true });
  });

  it("writes the starting data only once", async () => {
    await one("PUT", "/api/todos/2", { title: "Buy rolls" });
    await app.node("todos-2").stop();
    await app.node("todos-2").start();
    await expectWhole(app);
    expect(await titlesIn(1)).toEqual(["Buy milk", "Buy rolls"]);
  });

  it("times out a create, and does not repeat it", async () => {
    const listId = await newList();
    const before = await retries();
    const release = await holdWrites();
    expect(outcome(await one("POST", "/api/todos", { listId, title: "Slow" }))).toBe("504 REQUEST_TIMEOUT");
    await release();
    await expectSoon(() => titlesIn(listId)).toEqual(["Slow"]);
    expect(await retries()).toBe(before);
  });

  it("retries a read on the other replica when one hangs", async () => {
    const before = await app.metric(GATEWAYS, "moleculer_request_retry_attempts_total");
    freeze("todos-1");
    expect([await one("GET", "/api/lists"), await one("GET", "/api/lists")].map(outcome)).toEqual(["200", "200"]);
    expect(await app.metric(GATEWAYS, "moleculer_request_retry_attempts_total")).toBeGreaterThan(before);
  });

  it("falls back to lists without their news when the mailer hangs", async () => {
    const groceries = async () => (await one("GET", "/api/lists")).body[0];
    await one("PUT", "/api/todos/1", { done: true, notify: true });
    await expectSoon(groceries).toEqual({ id: 1, title: "Groceries", news: '"Buy milk" is done.' });
    freeze("mailer");
    expect(await groceries()).toEqual({ id: 1, title: "Groceries" });
  });

  it("sends a notification once, however often it is delivered, and sets an invalid one aside", async () => {
    const listId = await newList();
    const { publish, manager } = await jetStream();
    const first = { id: "first", listId, text: "Once" };
    for (const message of [first, first, { listId: "x" }, { id: "last", listId, text: "Last" }]) await publish(message);
    await expectSoon(async () => (await sentTo(listId)).sort()).toEqual(["Last", "Once"]);

    const letter = await manager.streams.getMessage("todos_dead-letters", { seq: 1 });
    expect(letter.json()).toEqual({ listId: "x" });
    expect(letter.header.get("x-validation-issues")).toContain('"field":"listId"');
  });

  it("keeps a notification while the mailer is away, over a restart of NATS too", async () => {
    const listId = await newList();
    await app.node("mailer").stop();
    await (await jetStream()).publish({ id: "kept", listId, text: "Kept" });
    await app.node("nats").stop("SIGKILL");
    await app.node("nats").start();
    await app.node("mailer").start();
    await expectWhole(app);
    await expectSoon(() => sentTo(listId)).toEqual(["Kept"]);
  });

  it("says so when a todo was changed and its notification could not be stored", async () => {
    const listId = await newList();
    const { body: todo } = await one("POST", "/api/todos", { listId, title: "Untold" });
    const { streams } = (await jetStream()).manager;
    await streams.update("todos_notifications", { max_msg_size: 1 });
    onTestFinished(() => streams.update("todos_notifications", { max_msg_size: -1 }));
    expect(outcome(await one("PUT", `/api/todos/${todo.id}`, { done: true, notify: true }))).toBe("503 NOT_NOTIFIED");
  });

  it("turns away what does not fit a bulkhead, without waiting for the rest", async () => {
    const release = await holdWrites();
    const calls = Array.from({ length: 31 }, () => one("POST", "/api/lists", { title: "Many" }));
    expect(outcome(await Promise.race(calls))).toBe("429 QUEUE_FULL");
    await release();
    expect((await Promise.all(calls)).filter(({ status }) => status === 429)).toHaveLength(1);
  });

  it("without Redis: names the cause in the log only, opens circuits, holds notifications, and recovers", async () => {
    const listId = await newList();
    const create = () => one("POST", "/api/lists", { title: "Later" });
    const deliveries = () => app.metric(["mailer"], "moleculer_channels_messages_total");
    const before = await deliveries();
    await app.node("redis").stop("SIGKILL");
    await (await jetStream()).publish({ id: "held", listId, text: "Held" });

    await expectSoon(async () => (await one("GET", "/api/lists")).body).toEqual({
      name: "ServiceError",
      message: "The data is out of reach. Try again shortly.",
      code: 503,
      type: "STORE_UNAVAILABLE",
    });
    await expectSoon(app.log).toMatch(/gateway-1 \| +Caused by: Error: connect ECONNREFUSED[^]*?node members\]/);
    await expectSoon(async () => (await times(10, create)).map(outcome)).toContain("503 SERVICE_NOT_AVAILABLE");
    await expectSoon(deliveries).toBeGreaterThan(before + 3);

    await app.node("redis").start();
    await expectSoon(async () => (await times(4, create)).map(outcome)).toEqual(["200", "200", "200", "200"]);
    await expectSoon(() => sentTo(listId)).toEqual(["Held"]);
  });
});
