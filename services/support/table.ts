/** Where a service keeps its rows. */
export interface Table<Row extends { id: number }> {
  get(id: number): Promise<Row | undefined>;
  /** The rows that have these values, by ID. */
  where(values: Partial<Row>): Promise<Row[]>;
  insert(row: Omit<Row, "id">): Promise<Row>;
  update(id: number, changes: Partial<Row>): Promise<Row | undefined>;
  remove(id: number): Promise<void>;
}

/** A table that starts with these rows. */
export function table<Row extends { id: number }>(_name: string, start: Row[]): Table<Row> {
  const rows = new Map(start.map((row) => [row.id, row]));
  let lastId = Math.max(0, ...rows.keys());
  const put = (row: Row) => rows.set(row.id, row).get(row.id) as Row;
  return {
    get: async (id) => rows.get(id),
    where: async (values) =>
      [...rows.values()].filter((row) =>
        Object.entries(values).every(([key, value]) => row[key as keyof Row] === value),
      ),
    insert: async (row) => put({ id: ++lastId, ...row } as Row),
    update: async (id, changes) => (rows.has(id) ? put({ ...rows.get(id), ...changes } as Row) : undefined),
    remove: async (id) => void rows.delete(id),
  };
}
