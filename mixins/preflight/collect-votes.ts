import type { Context } from "moleculer";
import type { Ballot, Vote } from "./ballots.ts";
import { ask } from "./messages.ts";
import type { Subscription } from "./subscribers.ts";

/** Fills in the ballots. Resolves with the last vote, the first that forbids, or the time-out, and keeps nothing. */
export function collectVotes(
  ctx: Context,
  meta: object,
  requests: readonly { params?: unknown }[],
  ballots: Ballot[],
  timeout: number,
): Promise<void> {
  return new Promise((resolve) => {
    const withdrawals: (() => void)[] = [];
    const deadline = performance.now() + timeout;
    const timer = setTimeout(close, timeout);
    let open = true;

    function close() {
      open = false;
      clearTimeout(timer);
      for (const withdraw of withdrawals) withdraw();
      resolve();
    }

    function cast(ballot: Ballot, vote: Vote) {
      if (!open || ballot.vote !== "silent") return;
      // An authorizer that blocks this thread answers before the timer can fire.
      if (performance.now() > deadline) return close();
      ballot.vote = vote;
      if (vote === "forbade" || --waiting === 0) close();
    }

    for (const ballot of ballots) {
      const { subscription, event, request } = ballot;
      if (!subscription) continue;
      const question = { event, group: subscription.group, params: requests[request]?.params ?? {}, meta };
      withdrawals.push(ask(ctx, chooseNode(subscription, ctx), question, (vote) => cast(ballot, vote)));
    }
    let waiting = withdrawals.length;
    if (waiting === 0) close();
  });
}

function chooseNode(subscription: Subscription, { broker }: Context): string {
  const { nodes } = subscription;
  if (broker.options.registry?.preferLocal !== false && nodes.includes(broker.nodeID)) return broker.nodeID;
  return nodes[subscription.turn++ % nodes.length] as string;
}
