import { readFile } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { dirname, join } from "node:path";
import type { Service } from "moleculer";
import vary from "vary";
import { resolvePeer } from "../../../core/optional-peer.ts";
import { type File, fileOf, sendFile } from "../../../core/send-file.ts";

export type Middleware = (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => void;

/** The page asks for its files as `?graphiql=NAME`, which holds under any mount or proxy. No other can be asked for. */
const PEER_FILES = new Map([
  ["script", "yoga-graphiql.umd.js"],
  ["styles", "graphiql.css"],
  ["editorWorkerService", "monacoeditorwork/editor.worker.bundle.js"],
  ["json", "monacoeditorwork/json.worker.bundle.js"],
  ["graphql", "monacoeditorwork/graphql.worker..bundle.js"],
]);

const HTML = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>GraphiQL</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="?graphiql=styles">
<body id="body" class="no-focus-outline">
<div id="root"></div>
<script src="?graphiql=script"></script>
<script src="?graphiql=start"></script>
</html>
`;

const START = `
self.MonacoEnvironment = { getWorker: (_module, label) => new Worker("?graphiql=" + label) };
YogaGraphiQL.renderYogaGraphiQL(document.getElementById("root"), {
  endpoint: location.pathname,
  title: "GraphiQL",
  defaultQuery: "# Press Ctrl+Space for the fields. A token goes under Headers, below.\\n{\\n  __typename\\n}\\n",
  shouldPersistHeaders: false,
});
`;

/** The page may load nothing from elsewhere, not even an image that a node put into a description. */
const POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; font-src data:; base-uri 'none'; frame-ancestors 'none'";

/** Answers a browser with GraphiQL, and passes every other request on. */
export function graphiqlPage(logger: Service["logger"]): Middleware {
  const files = new Map([["start", Promise.resolve(fileOf("text/javascript", START))]]);
  const page = fileOf("text/html", HTML);
  let folder: string | undefined;
  let fault = "";
  try {
    folder = dirname(resolvePeer("@graphql-yoga/graphiql", "The GraphiQL page"));
  } catch (error) {
    fault = (error as Error).message;
    logger.error(`${fault}\nTo go without the page, leave out the page option of GraphqlMixin.`);
  }

  function fileNamed(name: string): Promise<File> | undefined {
    const path = PEER_FILES.get(name);
    if (!folder || !path || files.has(name)) return files.get(name);
    const type = path.endsWith(".css") ? "text/css" : "text/javascript";
    const file = readFile(join(folder, path)).then((content) => fileOf(type, content));
    files.set(name, file);
    return file;
  }

  return (req, res, next) => {
    if (req.method !== "GET" && req.method !== "HEAD") return next();
    vary(res, "Accept");
    const file = fileNamed(/\?graphiql=(\w+)$/.exec(req.url ?? "")?.[1] ?? "");
    if (file) return void file.then((each) => sendFile(req, res, each), next);
    if (!req.headers.accept?.includes("text/html")) return next();
    if (!folder) return void res.writeHead(501, { "Content-Type": "text/plain" }).end(`${fault}\n`);
    res.setHeader("Content-Security-Policy", POLICY);
    // Without HTTPS, the referrer is all that shows the gateway that a GET with a cookie is from its own page.
    res.setHeader("Referrer-Policy", "same-origin");
    sendFile(req, res, page);
  };
}
