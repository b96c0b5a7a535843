import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { posix } from "node:path";
import type { Service } from "moleculer";
import { resolvePeer } from "../../core/optional-peer.ts";
import { type File, fileOf, sendFile } from "../../core/send-file.ts";
import type { Server } from "./options.ts";
import { askedPath, type Handler, type Settings, segmentsOf } from "./serve-document.ts";

/** The handlers of the page and of the viewer's two files, by path. No other file can be asked for. */
export function docsPage(path: string, settings: Settings, logger: Service["logger"]): Record<string, Handler> {
  try {
    return {
      [posix.join(path, VIEWER.script)]: viewerFile(VIEWER.script, "text/javascript"),
      [posix.join(path, VIEWER.styles)]: viewerFile(VIEWER.styles, "text/css"),
      [path]: page(path, settings),
    };
  } catch (error) {
    const { message } = error as Error;
    logger.error(`${message}\nTo go without the page, pass docs: false to OpenApiMixin.`);
    return { [path]: (_req, res) => void res.writeHead(501, { "Content-Type": "text/plain" }).end(`${message}\n`) };
  }
}

function viewerFile(name: string, type: string): Handler {
  const location = resolvePeer(`swagger-ui-dist/${name}`, "The docs page", "swagger-ui-dist");
  let file: File | undefined;
  return async (req, res) => sendFile(req, res, (file ??= fileOf(type, await readFile(location))));
}

/** Its links are relative, so that they hold under any mount or proxy. They depend on a slash at the end of its URL. */
function page(path: string, { path: documentPath, info, servers = [] }: Settings): Handler {
  const depth = segmentsOf(path).length;
  const policy = contentPolicy(servers);
  const linkingFrom = (root: string) =>
    fileOf("text/html", pageHtml(info.title, posix.join(root, path), posix.join(root, documentPath)));
  const withSlash = linkingFrom(`./${"../".repeat(depth)}`);
  const withoutSlash = linkingFrom(`./${"../".repeat(Math.max(depth - 1, 0))}`);

  return (req, res) => {
    const asked = askedPath(req);
    // A page at the root of a prefix has no name of its own to link from.
    if (depth === 0 && !asked.endsWith("/")) {
      return void res.writeHead(302, { Location: `./${segmentsOf(asked).at(-1)}/` }).end();
    }
    res.setHeader("Content-Security-Policy", policy);
    // Without HTTPS, the referrer is all that shows the gateway that a GET with a cookie is from its own page.
    res.setHeader("Referrer-Policy", "same-origin");
    sendFile(req, res, asked.endsWith("/") ? withSlash : withoutSlash);
  };
}

/** The files of swagger-ui-dist that the page loads. */
const VIEWER = { script: "swagger-ui-bundle.js", styles: "swagger-ui.css" };

// Swagger UI would render descriptions as Markdown with HTML, and any node can write one.
// It would also put a cookie into a header, which a browser lets no page set.
const SCRIPT = `
const domNode = document.getElementById("viewer");
const Markdown = (_original, { React }) => ({ source }) =>
  source ? React.createElement("p", { className: "plain-text" }, String(source)) : null;
const setCookie = (scheme, value, more = "") => {
  if (scheme?.get("in") !== "cookie") return;
  const secure = location.protocol === "https:" || /^__(Host|Secure)-/.test(scheme.get("name")) ? "; Secure" : "";
  document.cookie = scheme.get("name") + "=" + encodeURIComponent(value) + "; Path=/; SameSite=Strict" + secure + more;
};
const wrapActions = {
  authorize: (original) => (entered) => {
    for (const { schema, value } of Object.values(entered)) setCookie(schema, value);
    return original(entered);
  },
  logout: (original, { authSelectors }) => (names) => {
    for (const name of names) setCookie(authSelectors.authorized().getIn([name, "schema"]), "", "; Max-Age=0");
    return original(names);
  },
};
SwaggerUIBundle({
  domNode,
  url: new URL(domNode.dataset.document, location.href).href,
  plugins: [() => ({ wrapComponents: { Markdown }, statePlugins: { auth: { wrapActions } } })],
  validatorUrl: null,
  deepLinking: true,
  tryItOutEnabled: true,
  defaultModelsExpandDepth: 0,
});
`;

const STYLES = `
body { margin: 0; background: #fafafa; }
.swagger-ui p.plain-text { margin: 0 0 0.5em; white-space: pre-wrap; overflow-wrap: anywhere; }
.swagger-ui .responses-table .response > td { padding-bottom: 20px; }
`;

/** `files` is the URL of the folder of the viewer's files, and `document` that of the document. */
function pageHtml(title: string, files: string, document: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)}</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${posix.join(files, VIEWER.styles)}">
<style>${STYLES}</style>
<div id="viewer" data-document="${document}"></div>
<script src="${posix.join(files, VIEWER.script)}"></script>
<script>${SCRIPT}</script>
</html>
`;
}

/** The page may load nothing from elsewhere, and may send requests to the document's servers alone. */
function contentPolicy(servers: Server[]): string {
  const origins = servers.flatMap(({ url }) => URL.parse(url)?.origin ?? []);
  return [
    "default-src 'none'",
    `script-src 'self' ${hashOf(SCRIPT)}`,
    `style-src 'self' ${hashOf(STYLES)}`,
    // An answer that is a picture or a sound is shown from a blob.
    "img-src data: blob:",
    "media-src blob:",
    ["connect-src 'self'", ...origins].join(" "),
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'self'",
  ].join("; ");
}

const hashOf = (source: string) => `'sha256-${createHash("sha256").update(source).digest("base64")}'`;

const escapeHtml = (text: string) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
