import type { ServiceSchema } from "moleculer";
import { z } from "zod";
import { defineAction, PreflightMixin } from "../index.ts";
import { table } from "./support/table.ts";

const List = z.object({ id: z.int(), title: z.string() });

const lists = table<z.infer<typeof List>>("lists", [
  { id: 1, title: "Groceries" },
  { id: 2, title: "Team plans" },
  { id: 3, title: "Surprise party" },
  { id: 4, title: "Someone else's" },
]);

/** This service declares its schemas with Zod. */
export default {
  name: "lists",
  mixins: [PreflightMixin()],
  settings: {
    graphql: {
      type: "type List { id: Int!, title: String!, todos: [Todo!]! }",
      resolvers: { List: { todos: { action: "todos.list", rootParams: { id: "listId" } } } },
    },
  },

  actions: {
    list: defineAction({
      description: "The lists that you are a member of",
      rest: "GET /",
      graphql: { query: "lists: [List!]!" },
      access: "authenticated",
      returns: z.array(List),
      async handler(ctx) {
        const ids: number[] = await ctx.call("members.listIds", { userId: ctx.meta.user?.id });
        return (await lists.where({})).filter(({ id }) => ids.includes(id));
      },
    }),

    create: defineAction({
      description: "Start a list",
      rest: "POST /",
      graphql: { mutation: "createList(title: String!): List!" },
      access: "authenticated",
      params: z.object({ title: z.string().trim().min(1).max(100) }),
      returns: List,
      async handler(ctx) {
        const list = await lists.insert(ctx.params);
        await ctx.call("members.add", { listId: list.id, userId: ctx.meta.user?.id, role: "editor" });
        return list;
      },
    }),
  },
} satisfies ServiceSchema<object>;
