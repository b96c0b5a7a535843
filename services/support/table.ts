import { REDIS_URL } from "./environment.ts";
import { memoryStore, redisStore } from "./stores.ts";

/** Where a service keeps its rows: in Redis in a cluster, else in memory. A stand-in for a database, with no index. */
export function table<Row extends { id: number | string }>(name: string, start: Row[]) {
  const store = REDIS_URL ? redisStore(REDIS_URL, name) : memoryStore();
  const parse = (text: string) => (text ? (JSON.parse(text) as Row) : undefined);

  /** Writes what `edit` makes of a row, and starts over if another node wrote to that row meanwhile. */
  async function change(id: Row["id"], edit: (row?: Row) => Row | undefined): Promise<Row | undefined> {
    const before = await store.get(`${id}`);
    const row = edit(parse(before));
    return (await store.swap(`${id}`, before, row ? JSON.stringify(row) : "")) ? row : change(id, edit);
  }

  /** Adds a row, unless its ID is taken. */
  const add = (row: Row) => change(row.id, (existing) => existing ?? row) as Promise<Row>;

  return {
    /** Gives a new table its starting rows. */
    async open(this: void) {
      const entries = start.map((row): [string, string] => [`${row.id}`, JSON.stringify(row)]);
      await store.seed(Math.max(0, ...start.map(({ id }) => Number(id))), entries);
    },
    get: async (id: Row["id"]) => parse(await store.get(`${id}`)),
    /** The rows that have these values, sorted by a numeric field. */
    async where(values: Partial<Row>, order: keyof Row = "id") {
      const rows = (await store.all()).map(parse) as Row[];
      const fits = (row: Row) => Object.entries(values).every(([key, value]) => row[key as keyof Row] === value);
      return rows.filter(fits).sort((a, b) => Number(a[order]) - Number(b[order]));
    },
    add,
    insert: async (row: Omit<Row, "id">) => add({ id: await store.nextId(), ...row } as Row),
    update: (id: Row["id"], changes: Partial<Row>) => change(id, (row) => row && { ...row, ...changes }),
    remove: (id: Row["id"]) => change(id, () => undefined),
  };
}
