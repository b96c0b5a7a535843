import type { Context, ServiceSchema } from "moleculer";
import { defineAction, PreflightMixin, requestAuthorizations } from "../index.ts";
import { CronMixin } from "../mixins/cron/index.ts";
import { REDIS_URL } from "./support/environment.ts";
import { table } from "./support/table.ts";

const WEEK = 7 * 24 * 60 * 60 * 1000;

/** Nobody is to hear of the surprise party. */
const MUTED_LISTS = [3];

/** The example sends no real mail. It keeps what it would have sent. */
const outbox = table<{ id: number; listId: number; text: string; sentAt: number }>("outbox", []);

export default {
  name: "mailer",
  mixins: [PreflightMixin(), CronMixin({ redis: REDIS_URL })],

  authorizers: {
    "mail.can-send": { params: { listId: "number" }, handler: (ctx) => !MUTED_LISTS.includes(ctx.params.listId) },
  },

  channels: {
    notifications: {
      params: { listId: "number|integer", text: "string" },
      async handler(ctx: Context<{ listId: number; text: string }>) {
        await outbox.insert({ ...ctx.params, sentAt: Date.now() });
      },
    },
  },

  actions: {
    sent: defineAction({
      description: "The notifications that a list's members were sent this week",
      rest: "GET /sent",
      params: { listId: "number|integer" },
      returns: { $$root: true, type: "array", items: { type: "object", props: { text: "string" } } },
      preflight: (ctx) =>
        requestAuthorizations(ctx, [{ event: "todos.can-view", params: ctx.params, require: ["members"] }]),
      handler: (ctx) => outbox.where({ listId: ctx.params.listId }),
    }),
  },

  crons: [
    {
      name: "empty-outbox",
      cronTime: "0 3 * * *",
      async onTick() {
        for (const { id, sentAt } of await outbox.where({})) if (sentAt < Date.now() - WEEK) await outbox.remove(id);
      },
    },
  ],
} satisfies ServiceSchema;
