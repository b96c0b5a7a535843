import { randomUUID } from "node:crypto";
import { startBroker } from "../support/brokers.ts";

/** A service `s` whose action `s.run` gives back its params, unless the definition has a handler of its own. */
export const service = (definition, rest = {}) => ({
  name: "s",
  actions: { run: { handler: (ctx) => ctx.params, ...definition } },
  ...rest,
});

/** What a call was refused for, as `field:type`. */
export const refused = (call) =>
  call.then(
    (result) => ({ accepted: result }),
    (error) => (error.code === 422 ? error.data.map(({ field, type }) => `${field}:${type}`) : error),
  );

/** Two connected nodes: `owner` runs the services, and `caller` knows of them. */
export async function startPair(services, { owner: ownerOptions = {}, caller: callerOptions = {} } = {}) {
  const shared = { namespace: randomUUID(), transporter: "Fake" };
  const [owner, caller] = await Promise.all([
    startBroker(services, { ...shared, ...ownerOptions }),
    startBroker([], { ...shared, ...callerOptions }),
  ]);
  await caller.waitForServices(
    services.map(({ name }) => name),
    5000,
    10,
  );
  return { owner, caller };
}

/** The lines of a broker's log at `warn` and above. */
export const complaints = (broker) => broker.logs.filter(({ level }) => level !== "info").map(({ text }) => text);

/** The refusals that a broker with `metrics: true` has counted. */
export const counted = (broker) =>
  broker.metrics
    .getMetric("moleculer.validation.refused.total")
    .snapshot()
    .map(({ labels, value }) => ({ ...labels, value }));

/** An action's definition as a node's registry lists it. */
export const listed = async (broker, name) =>
  (await broker.call("$node.actions")).find((entry) => entry.name === name).action;
