import type { ServiceSchema } from "moleculer";
import { parseOptions } from "../../core/options.ts";
import { extendGateway } from "../gateway/protocol.ts";
import { docsPage } from "./docs-page.ts";
import { type OpenApiOptions, openApiOptions } from "./options.ts";
import { serveDocument } from "./serve-document.ts";

/**
 * Serves OpenAPI 3.1 for the gateway's REST routes at `/openapi.json`, and a page to try them at `/docs`.
 * The page needs the package `swagger-ui-dist`.
 *
 * @example
 * export default {
 *   name: "api",
 *   mixins: [GatewayMixin(), OpenApiMixin({ info: { title: "Todos", version: "1.0.0" } })],
 * };
 */
export function OpenApiMixin(options?: OpenApiOptions): Partial<ServiceSchema> {
  const given = parseOptions("OpenApiMixin", openApiOptions, options);

  return extendGateway("OpenApiMixin", (gateway, service) => {
    const { title = service.name, version = String(service.version ?? 1) } = given.info;
    const settings = { ...given, info: { ...given.info, title, version } };
    const handlers = {
      [given.path]: serveDocument(gateway, settings),
      ...(given.docs && docsPage(given.docs, settings, service.logger)),
    };
    gateway.addRoute({
      name: "$openapi",
      path: "/",
      anonymous: true,
      aliases: Object.fromEntries(Object.entries(handlers).map(([at, handler]) => [`GET ${at}`, handler])),
    });
  });
}
