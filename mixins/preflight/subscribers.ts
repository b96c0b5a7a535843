import { type Service, type ServiceBroker, Utils } from "moleculer";
import { oncePer } from "../../schema/once-per.ts";
import { type Announcement, announcements, type EventSubscription, readAnnouncement } from "./announcements.ts";

/** An authorizer that is expected to answer, and where it can be asked. */
export interface Subscription {
  authorizer: string;
  group: string;
  /** The names by which `require` may ask for it. */
  names: Set<string>;
  nodes: string[];
  /** When its last node left, by `performance.now()`. */
  goneSince?: number;
  /** Counts the questions, to take the nodes in turn. */
  turn: number;
}

/** Who hears of an event: its authorizers, and the groups of its ordinary listeners. */
export interface EventSubscribers {
  authorizers: Subscription[];
  listeners: string[];
}

export interface Subscribers {
  of(event: string): EventSubscribers;
  /** Expects the authorizers of a local service from now on, although it has yet to start. */
  expect(service: Service): void;
}

/** One authorizer of one service, seen now or earlier. */
interface Remembered extends EventSubscription, Pick<Subscription, "authorizer" | "nodes" | "goneSince"> {
  service: Announcement;
  /** The latest time at which its youngest instance can have started. */
  startedBy: number;
}

/** Event names may be made up at run time, so their cache has a bound. */
const MAX_CACHED_EVENTS = 1000;

/** The authorizers that a node has seen. One is forgotten only when a younger instance of its service lacks it. */
export const subscribersOf = oncePer(watchSubscribers);

function watchSubscribers(broker: ServiceBroker): Subscribers {
  const memory = new Map<string, Remembered>();
  const byEvent = new Map<string, EventSubscribers>();
  let firstSeen = new Map<string, number>();
  let running: Announcement[] = [];
  // The order in which nodes are discovered says nothing of their age. But one that was up would have been heard by then.
  const timeToHear = (broker.options.heartbeatTimeout || 30) * 1000;

  function remember(service: Announcement, startedBy: number, ...nodes: string[]) {
    for (const subscribed of service.authorizers) {
      const key = `${service.fullName} ${subscribed.group}`;
      const entry = memory.get(key) ?? { ...subscribed, service, startedBy, nodes: [] };
      entry.startedBy = Math.max(entry.startedBy, startedBy);
      entry.nodes.push(...nodes);
      memory.set(key, entry);
    }
  }

  function update() {
    const before = firstSeen;
    /** For each service, a time at or after which one of its running instances has surely started. */
    const startedAfter = new Map<string, number>();
    firstSeen = new Map();
    running = [];
    for (const entry of memory.values()) entry.nodes = [];
    for (const [node, service] of announcements(broker)) {
      const { fullName, signature, startedAt } = service;
      const instance = `${node.instanceID} ${signature}`;
      const seen = before.get(instance) ?? Date.now();
      firstSeen.set(instance, seen);
      if (!node.available) continue;
      startedAfter.set(fullName, Math.max(startedAfter.get(fullName) ?? 0, startedAt ?? seen - timeToHear));
      running.push(service);
      remember(service, startedAt ?? seen, node.id);
    }
    for (const [key, entry] of memory) {
      if (entry.nodes.length > 0) entry.goneSince = undefined;
      else if ((startedAfter.get(entry.service.fullName) ?? 0) > entry.startedBy) memory.delete(key);
      else entry.goneSince ??= performance.now();
    }
    byEvent.clear();
  }

  broker.localBus.on("$services.changed", update);
  update();
  return {
    of(event) {
      let found = byEvent.get(event);
      if (found) return found;
      if (byEvent.size >= MAX_CACHED_EVENTS) byEvent.clear();
      found = subscribersTo(event, [...memory.values()], running);
      byEvent.set(event, found);
      return found;
    },
    expect({ name, fullName, schema }) {
      remember(readAnnouncement({ name, fullName, events: schema.events }), Date.now());
      byEvent.clear();
    },
  };
}

function subscribersTo(event: string, remembered: Remembered[], running: Announcement[]): EventSubscribers {
  const matches = ({ pattern }: EventSubscription) => Utils.match(event, pattern);
  const authorizers = [...Map.groupBy(remembered.filter(matches), ({ group }) => group)].map(([group, entries]) => {
    const left = entries.map(({ goneSince }) => goneSince);
    return {
      group,
      authorizer: (entries[0] as Remembered).authorizer,
      names: new Set(entries.flatMap(({ service, authorizer }) => [service.name, service.fullName, authorizer])),
      nodes: entries.flatMap(({ nodes }) => nodes),
      goneSince: left.every((time) => time !== undefined) ? Math.max(...left) : undefined,
      turn: 0,
    };
  });
  const listeners = running.flatMap((service) => service.listeners.filter(matches)).map(({ group }) => group);
  return { authorizers, listeners: [...new Set(listeners)] };
}
