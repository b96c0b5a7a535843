import type { Limits } from "../options.ts";
import type { Shutdown } from "../shutdown.ts";
import type { Gateway } from "../types.ts";
import type { Request, WebService } from "./moleculer-web.ts";
import type { RouteTable } from "./routing/route-table.ts";

export const PARTS = Symbol("parts");

/** What one gateway service is made of, beside moleculer-web. */
export interface Parts {
  gateway: Omit<Gateway, "routes">;
  limits: Limits;
  table: RouteTable;
  shutdown: Shutdown;
  /** The client's address, as the rate limits count it. */
  clientOf(req: Request): string;
}

export interface RestService extends WebService {
  [PARTS]: Parts;
}
