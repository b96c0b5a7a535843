import type { ServerResponse } from "node:http";
import type { Service } from "moleculer";
import vary from "vary";
import type { User } from "../../../core/action/declarations.ts";
import { neededScopes } from "../../../core/authorization/access.ts";
import { logRefusal } from "../../../core/log-limit.ts";
import type { Gateway, GatewayRequest } from "../protocol.ts";
import type { Request } from "../rest/moleculer-web.ts";
import { mayUseCookie } from "./cross-site.ts";
import type { AuthOptions, JwtOptions } from "./options.ts";
import { type TokenSource, tokenSources } from "./sources.ts";
import { createVerifier } from "./verifier.ts";

type Auth = Pick<Gateway, "auth" | "tokenSources" | "authenticate" | "challenge">;
type Shared = Pick<Gateway, "catalog" | "throttle">;

/** The gateway's part in finding out who calls. A token in any other place is left to moleculer-web's `authenticate`. */
export function createAuth(options: AuthOptions | undefined, service: Service, shared: Shared): Auth {
  const sources = tokenSources(options?.from);
  const auth = options && {
    issuer: [options.issuer].flat()[0],
    scopePrefix: options.scopePrefix ?? "",
    takesAnyAudience: takesAnyAudience(options),
  };
  return {
    auth,
    tokenSources: sources,
    authenticate: options ? createAuthenticate(options, sources, service, shared) : () => {},
    challenge: createChallenge(sources, auth),
  };
}

function takesAnyAudience(options: AuthOptions): boolean {
  const { verify, jwksUrl, issuer, audience } = options as JwtOptions & { verify?: unknown; jwksUrl?: unknown };
  return !verify && !audience && Boolean(issuer ?? jwksUrl);
}

function createAuthenticate(options: AuthOptions, sources: TokenSource[], service: Service, shared: Shared) {
  const verify = createVerifier(options, service);
  // A shared cache knows by itself that an answer depends on `Authorization`.
  const varying = sources.map(({ header }) => header).filter((header) => header !== "Authorization");
  // Notes on a request that its token was checked. Each gateway has its own key, as one may pass a request to another.
  const LOGIN = Symbol("login");

  const needsUser = ({ $endpoint }: Request) => $endpoint && shared.catalog.actionOn($endpoint).access !== "public";

  /** Tries the sources in order. Gives a promise only if there is something to wait for, which a remembered token is not. */
  function logIn(req: Request, res: ServerResponse, index = 0): Promise<void> | void {
    const source = sources[index];
    if (!source) return;
    const token = source.read(req.headers);
    if (token === undefined) return logIn(req, res, index + 1);

    const allowed = !source.automatic || mayUseCookie(req);
    const proceed = (isAllowed: boolean) => {
      if (!isAllowed) {
        const line = `The ${source.header} header of a cross-site request is ignored, as cors.origin does not name its origin.`;
        logRefusal(service.logger, "info", line);
        return logIn(req, res, index + 1);
      }
      const user = verify(token);
      if (!(user instanceof Promise)) return setUser(req, user);
      return user.then(
        (verified) => setUser(req, verified),
        (error: Error) => refuse(req, res, index, error),
      );
    };
    return allowed instanceof Promise ? allowed.then(proceed) : proceed(allowed);
  }

  async function refuse(req: Request, res: ServerResponse, index: number, error: Error & { code?: number }) {
    service.logger.debug("A token was refused:", (error.cause as Error | undefined)?.message);
    // A browser sends an expired cookie too. A public action ignores it, or its user could not log in again.
    if (sources[index]?.header === "Cookie" && error.code === 401 && !needsUser(req)) return logIn(req, res, index + 1);
    await shared.throttle(req, res, { action: req.$endpoint?.action?.name });
    throw error;
  }

  return (req: GatewayRequest & { [LOGIN]?: Promise<void> | null }, res: ServerResponse) => {
    if (req[LOGIN] === undefined) {
      if (varying.length > 0 && !res.headersSent) vary(res, varying);
      req[LOGIN] = logIn(req as Request, res) ?? null;
    }
    return req[LOGIN] ?? undefined;
  };
}

function setUser({ $ctx }: GatewayRequest, user: User): void {
  $ctx.meta = { ...$ctx.meta, user };
}

/** What RFC 6749 allows in a scope. Any other name could not be asked for, and could break the header. */
const SCOPE = /^[!#-[\]-~]+$/;

function createChallenge(sources: TokenSource[], auth: Gateway["auth"]): Gateway["challenge"] {
  // MCP clients read only the first challenge, and only if it is Bearer.
  const challenges = sources
    .map(({ challenge }) => challenge)
    .sort((a, b) => Number(b.scheme === "Bearer") - Number(a.scheme === "Bearer"));

  function reasonFor({ code, type, cause }: Parameters<Gateway["challenge"]>[0]): string[] | undefined {
    if (code === 401 && type === "INVALID_TOKEN") return ['error="invalid_token"'];
    if (code === 401) return auth || type === "NO_TOKEN" ? [] : undefined;
    const needed = code === 403 && auth && neededScopes(cause)?.map((scope) => auth.scopePrefix + scope);
    if (!needed) return undefined;
    const scope = needed.filter((name) => SCOPE.test(name)).join(" ");
    return ['error="insufficient_scope"', ...(scope ? [`scope="${scope}"`] : [])];
  }

  return (error, bearerParams = []) => {
    const reason = reasonFor(error);
    if (!reason) return undefined;
    const written = challenges.map(({ scheme, params }) => {
      const all = [...params, ...reason, ...(scheme === "Bearer" ? bearerParams : [])];
      return `${scheme} ${all.join(", ")}`.trimEnd();
    });
    return written.join(", ");
  };
}
