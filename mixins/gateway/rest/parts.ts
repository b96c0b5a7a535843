import type { createGateway } from "../gateway.ts";
import type { Shutdown } from "../lifecycle/shutdown.ts";
import type { createSummary } from "../lifecycle/summary.ts";
import type { Limits } from "../options.ts";
import type { RateLimit } from "../rate-limit/throttle.ts";
import type { Request, WebService } from "./moleculer-web.ts";
import type { RouteTable } from "./routing/route-table.ts";

export const PARTS = Symbol("parts");

/** What one gateway service is made of, beside moleculer-web. */
export interface Parts {
  gateway: ReturnType<typeof createGateway>;
  limits: Limits;
  table: RouteTable;
  shutdown: Shutdown;
  summary: ReturnType<typeof createSummary>;
  rateLimit?: RateLimit;
  /** The client's address, as the rate limits count it. */
  clientOf: (req: Request) => string;
}

export interface RestService extends WebService {
  [PARTS]: Parts;
}
