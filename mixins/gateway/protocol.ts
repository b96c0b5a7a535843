/*
 * All that MCP, GraphQL and OpenAPI may know of the gateway.
 */
import type { IncomingMessage, ServerResponse } from "node:http";
import type { TLSSocket } from "node:tls";
import type { ActionEndpoint, CallingOptions, Context, Service, ServiceSchema } from "moleculer";
import type { Access, Contract } from "../../core/action/contract.ts";
import type { CallerMeta, GraphqlDeclaration, McpDeclaration } from "../../core/action/declarations.ts";
import type { PublicError } from "../../core/errors/public-error.ts";
import type { UploadMeta } from "../../core/moleculer/uploads.ts";
import { oncePer } from "../../schema/once-per.ts";
import type { TokenSource } from "./auth/sources.ts";

export { othersMayAnswer, writeTogether } from "./lifecycle/write-together.ts";

export type CallerContext = Context<unknown, CallerMeta>;

/** Node's request, once moleculer-web has given it a context and the body parsers have run. */
export type GatewayRequest = IncomingMessage & {
  $ctx: CallerContext;
  originalUrl: string;
  body?: unknown;
};

/** The `Host` that a request names, which HTTP/2 calls its authority. */
export const hostOf = ({ headers }: IncomingMessage) => String(headers.host ?? headers[":authority"] ?? "");

/** Whether the client used HTTPS, to the gateway or to a proxy before it. */
export const isSecure = ({ socket, headers }: IncomingMessage) =>
  (socket as TLSSocket).encrypted || /^https\b/i.test(String(headers["x-forwarded-proto"]));

/** A service as one node announced it. */
export interface AnnouncedService {
  name: string;
  fullName: string;
  version?: string | number;
  settings: Record<string, unknown>;
  /** `$category` is `"gateway"` for a service built on moleculer-web. */
  metadata: Record<string, unknown>;
}

/** One action as one node declares it. All of it but `contract` is that node's word, and may be malformed. */
export interface ActionOnNode {
  name: string;
  service: AnnouncedService;
  definition: {
    rawName?: string;
    description?: string;
    rest?: unknown;
    mcp?: McpDeclaration;
    graphql?: GraphqlDeclaration;
    [key: string]: unknown;
  };
  contract: Contract;
  /** The node does not run this package, so the contract was derived from the `params` that it sent. */
  foreign: boolean;
  /** The rule in force, with the gateway's default applied. An unreadable contract is `"deny"`. */
  access: Access | "deny";
  /** Why the contract could not be read. */
  fault?: string;
  /** Published, and not a preflight action. */
  published: boolean;
  /** A `$` service's or moleculer-web's own: served only by a route that names it. */
  internal: boolean;
  preflight: boolean;
  /** The instance of its service, on a node that enforces `access` and the preflight itself. */
  instance?: string;
}

export interface Catalog {
  /**
   * The exposed actions by name: published, and neither a `$` service's, a gateway's own, nor a preflight action.
   * Each has one definition for each node that runs it, ordered by node ID. The same map until the registry changes.
   */
  actions(): ReadonlyMap<string, readonly [ActionOnNode, ...ActionOnNode[]]>;
  /** The name of each action in the registry, exposed or not, in order. */
  actionNames(): string[];
  /** Each service on each node, without `$` services. The same list until the registry changes. */
  services(): readonly AnnouncedService[];
  /**
   * The actions that no node has now, because theirs is out of reach or has just stopped, as for a deploy. Moleculer
   * forgets a lost node after `cleanOfflineNodesTimeout`.
   */
  lostActions(): Set<string>;
  /** False while the broker starts, stops or is cut off: then what is missing here may only be out of sight. */
  isInTouch(): boolean;
  /** The definition behind an endpoint of Moleculer's registry, exposed or not. */
  actionOn(endpoint: ActionEndpoint): ActionOnNode;
  /** Calls `listener`, at once, on each change of the registry. Changes come in bursts: mark, and rebuild lazily. */
  onChange(listener: () => void): void;
}

/** One way to reach one action over REST. */
export interface ServedRoute {
  /** In capitals, or `*` for any. */
  method: string;
  /** The whole path, as a path-to-regexp 8 pattern: `/api/todos/:id`, `/files/*path`, `/a{/:b}`. */
  path: string;
  /** The regular expressions that some of its parameters must match, as in `/:id(\d+)` on moleculer-web 0.10. */
  constraints?: Record<string, string>;
  action: string;
  /** The action on each node that serves this route, in the order of the nodes' IDs. */
  onNodes: readonly [ActionOnNode, ...ActionOnNode[]];
  kind: "json" | "multipart" | "stream";
  /** The media types that a `json` route reads. */
  bodyTypes: string[];
  /** If false, the action's params are `{ body, query, params }`. */
  mergeParams: boolean;
  /** The route runs moleculer-web's `authenticate` or `authorize`. */
  authenticates: boolean;
  /** The gateway's `rateLimit`, or the route's own, is on. */
  rateLimited: boolean;
  /** A `multipart` route that takes one file, and answers with the action's result instead of a list of results. */
  singleFile: boolean;
  /** It has no alias: `mappingPolicy: "all"` serves it under the action's name. */
  mapped: boolean;
}

/** What an action's `rest` says of its routes, whether or not the gateway serves them. */
export function declaredRoutes(rest: unknown): Pick<ServedRoute, "method" | "kind">[] {
  return [rest ?? []].flat().map((route) => {
    const { method, type } =
      typeof route === "string" ? { method: /^\s*(\w+)\s/.exec(route)?.[1], type: "" } : Object(route);
    const kind = type === "multipart" || type === "stream" ? type : "json";
    return { method: typeof method === "string" ? method.toUpperCase() : "*", kind };
  });
}

const aliasesByAction = oncePer((routes: readonly ServedRoute[]) =>
  Map.groupBy(
    routes.filter(({ mapped }) => !mapped),
    ({ action }) => action,
  ),
);

/** The aliases that lead to an action or, if there are none, the routes that it declares on these nodes. */
export const routesOf = (gateway: Gateway, action: string, onNodes: ActionOnNode[]) =>
  aliasesByAction(gateway.routes()).get(action) ?? onNodes.flatMap(({ definition }) => declaredRoutes(definition.rest));

/** Whether these are all for uploads. Neither a tool call nor a field can carry a file. */
export const takesOnlyFiles = (routes: Pick<ServedRoute, "kind">[]) =>
  routes.length > 0 && routes.every(({ kind }) => kind !== "json");

/** One call of one action, as a protocol has translated it. */
export interface Call {
  req: GatewayRequest;
  res: ServerResponse;
  /** The parent of the call, which gets the `meta` that the action wrote: `req.$ctx`, or one from `contextFor`. */
  ctx: CallerContext;
  action: string;
  /** The params for the definition that will run. Called once `access` holds; text is converted here. May throw. */
  params(onNode: ActionOnNode): unknown;
  /** Limits the call to some nodes, such as those that declare the route that was asked for. */
  accepts?(onNode: ActionOnNode): boolean;
  /** The endpoint to try first, if the protocol has already had the balancer choose one. */
  endpoint?: ActionEndpoint;
  /** The definition that the gateway's hooks allowed the call by. Only an equal one may run it. */
  seenByHooks?: ActionOnNode;
  /** The key by which an action declares itself to this protocol. One without it meets the guards of its REST routes. */
  declaredBy?: "mcp" | "graphql";
  /** The route names the action on purpose, so it may be a `$` service's or the gateway's own. */
  internal?: boolean;
  /** The protocol has already counted this call towards the general limit, with `throttle`. */
  counted?: boolean;
  /** Moleculer's calling options, with `stream` for an upload. */
  options?: CallingOptions;
  /** For an upload, with or without a file: its fields as they were sent, which a node on Moleculer 0.14 gets in `meta`. */
  upload?: UploadMeta;
}

/** Counts one call for the request's user or address, sets the headers if it still can, and throws 429 when over. */
export type Throttle = (
  req: GatewayRequest,
  res: ServerResponse,
  call?: Partial<Pick<Call, "action" | "counted">>,
) => void | Promise<void>;

/** What the protocols share. */
export interface Gateway {
  catalog: Catalog;
  /** The REST routes that lead to an action now. The same list until something changes. */
  routes(): readonly ServedRoute[];
  /** Whether a REST route serves the action, or none does, or the `whitelist` or `blacklist` of each keeps it out. */
  exposure(action: string): "routed" | "unrouted" | "unlisted";
  /** Adds a protocol's route, with moleculer-web's options. Unless it is `anonymous`, the service's own guards run on it. */
  addRoute(options: { path: string; [option: string]: unknown }): { path: string };
  /** Counts what a protocol offers in the gateway's summary. */
  addProtocol(name: string, list: () => readonly ActionOnNode[]): void;
  /** Present when the gateway verifies tokens. */
  auth?: {
    issuer?: string;
    /** Goes before each scope that is advertised to clients. */
    scopePrefix: string;
    /** Tokens come from an identity provider, and those that it issued for another API pass too. */
    takesAnyAudience: boolean;
  };
  /** Where a request may carry its token, in order. */
  tokenSources: readonly TokenSource[];
  /** The rule for what declares none. */
  defaultAccess: Access | "deny";
  limits: { body: number; depth: number };
  /** Turns the request's token, if it has one, into `req.$ctx.meta.user`. Verifies once, however often called. */
  authenticate(req: GatewayRequest, res: ServerResponse): void | Promise<void>;
  throttle: Throttle;
  /** Whether `access` lets this caller through. A preflight may still refuse. */
  admits(onNode: Pick<ActionOnNode, "access">, ctx: CallerContext): boolean;
  /** A context with a copy of the request's `meta`, for one of the several calls that a request may carry. */
  contextFor(req: Pick<GatewayRequest, "$ctx">): CallerContext;
  /** Runs the call behind the policy. Rejects with the real error: show only what `publicError` makes of it. */
  dispatch(call: Call): Promise<unknown>;
  /** What the client may see of an error. Logs the cause of a 5xx. */
  publicError(error: unknown, ctx: Context | undefined): PublicError;
  /** The `WWW-Authenticate` value that goes with an error, if any. `bearerParams` are added to its Bearer part. */
  challenge(error: PublicError, bearerParams?: string[]): string | undefined;
}

/** Whether anyone may call the action. */
export const isOpen = ({ access, preflight }: ActionOnNode) => access === "public" && !preflight;

/** The key under which a gateway's service keeps its `Gateway`. */
export const GATEWAY = Symbol("gateway");

export type GatewayHost = Service<Record<string, unknown>> & { [GATEWAY]?: Gateway };

export interface Extension {
  /** Runs before the gateway stops, to end what would keep connections open. */
  stop?(): void | Promise<void>;
}

/**
 * A mixin that adds a protocol to a gateway, whichever comes first in `mixins`: `attach` runs after every other
 * `created` hook, and the `stop` that it returns before every other `stopped` hook.
 */
export function extendGateway(
  name: string,
  attach: (gateway: Gateway, service: GatewayHost) => Extension | void,
): Partial<ServiceSchema> {
  const mixin = {
    merged(schema: { created?: unknown; stopped?: unknown }) {
      let extension: Extension | void;
      function created(this: GatewayHost) {
        const gateway = this[GATEWAY];
        if (!gateway) throw new Error(`${this.fullName}: ${name} needs GatewayMixin() in the same service's mixins.`);
        extension = attach(gateway, this);
      }
      // Moleculer runs `created` hooks first to last, and `stopped` hooks last to first.
      schema.created = [schema.created ?? [], created].flat();
      schema.stopped = [schema.stopped ?? [], () => extension?.stop?.()].flat();
    },
  };
  return mixin as Partial<ServiceSchema>;
}
