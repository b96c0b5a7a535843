import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { BrokerOptions, ServiceBroker } from "moleculer";
import { type AnnouncedNode, announcedNodes } from "../../core/moleculer/announcements.ts";
import { connectOnce } from "../../core/moleculer/transporter.ts";
import { guardWire } from "../../core/moleculer/wire/index.ts";
import { describeNodes } from "./describe.ts";
import type { Snapshot } from "./format.ts";
import type { Begin, Job } from "./job.ts";
import { createBroker, loadConfig } from "./project.ts";

/** Tells another snapshot that is being taken from a node of the application. */
const NODE_PREFIX = "membrane-snapshot-";

/** No node knows that all have answered. They are taken to have when none has spoken for this many milliseconds. */
const QUIET = 1000;

const POLL = 100;
const CALL_TIMEOUT = 2000;

/** Joins the cluster as a node without services, and reads what the others announce. */
export async function takeSnapshot(job: Job, begin: Begin): Promise<Snapshot> {
  const config = await loadConfig(job.config, begin);
  const namespace = job.namespace ?? config.namespace;
  const cluster = `${job.transporter}${namespace ? ` (namespace ${namespace})` : ""}`;
  await begin({ doing: `Connecting to ${cluster}`, failure: `The transporter ${job.transporter} cannot be reached` });
  const broker = createBroker({
    ...config,
    nodeID: NODE_PREFIX + randomUUID(),
    namespace,
    transporter: job.transporter as BrokerOptions["transporter"],
    cacher: null,
    transit: { ...config.transit, disableVersionCheck: true },
  });
  guardWire(broker);
  await connectOnce(broker);

  let told: string | undefined;
  const nodes = await onceComplete(broker, async (awaited, found) => {
    if (awaited === told) return;
    told = awaited;
    await begin({
      doing: `Found ${found} ${found === 1 ? "node" : "nodes"} at ${cluster}. Waiting, as ${awaited}`,
      failure: `The cluster at ${cluster} is not complete, as ${awaited}`,
      keepsDeadline: true,
      log: found > 0,
    });
  });
  await begin({ doing: "Reading the contracts", failure: `The contracts at ${cluster} cannot be read` });
  await broker.transit?.disconnect();
  return describeNodes(nodes);
}

/** Waits until the nodes have gone quiet, have started, and know of no other. `tell` is told what it waits for. */
async function onceComplete(
  broker: ServiceBroker,
  tell: (awaited: string, found: number) => Promise<void>,
): Promise<AnnouncedNode[]> {
  let changedAt = Date.now();
  broker.localBus.on("$node.*", ({ node }: { node?: { id: string } }) => {
    if (!node?.id.startsWith(NODE_PREFIX)) changedAt = Date.now();
  });

  for (; ; await sleep(POLL)) {
    const nodes = announcedNodes(broker).filter(({ id }) => !id.startsWith(NODE_PREFIX));
    const starting = nodes.find((node) => node.starting.length > 0);
    const readAt = changedAt;
    let awaited: string | undefined = "more nodes may answer";
    if (nodes.every(({ services }) => services.length === 0)) {
      awaited = "no node answers. Check the namespace, and pass --config if the nodes set a serializer";
    } else if (starting) awaited = `node ${starting.id} has not started ${starting.starting.join(", ")}`;
    else if (Date.now() - readAt >= QUIET) awaited = await silentNode(broker, nodes);

    if (awaited) await tell(awaited, nodes.length);
    else if (changedAt === readAt) return nodes;
  }
}

/** A node that is busy answers late. Its neighbours know of it, so this asks them, and says which one is missing. */
async function silentNode(broker: ServiceBroker, nodes: AnnouncedNode[]): Promise<string | undefined> {
  const heard = new Set(nodes.map(({ id }) => id));
  const asked = nodes.filter(({ services }) => services.some(({ actions }) => actions?.["$node.list"]));
  const lists = asked.map(({ id }) =>
    broker
      .call<{ id: string }[], object>("$node.list", { onlyAvailable: true }, { nodeID: id, timeout: CALL_TIMEOUT })
      .then(
        (known) => known.map((node) => node.id).filter((other) => !heard.has(other) && !other.startsWith(NODE_PREFIX)),
        // A node that refuses the question has answered all the same.
        (error: { retryable?: boolean }) => (error.retryable ? [id] : []),
      ),
  );
  const [missing] = (await Promise.all(lists)).flat();
  return missing && `node ${missing} does not answer`;
}
