import { SignJWT } from "jose";
import { PRODUCTION } from "./environment.ts";

/** What to try first. Outside production it holds a token of the user "demo". */
export async function welcome(url: string, secret: string): Promise<string> {
  const urls = `
  REST      ${url}/api
  Docs      ${url}/docs
  MCP       ${url}/mcp
  GraphQL   ${url}/graphql
`;
  if (PRODUCTION) return urls;

  const token = await new SignJWT({ sub: "demo" })
    .setProtectedHeader({ alg: "HS256" })
    .setExpirationTime("1d")
    .sign(Buffer.from(secret));
  const bearer = `"Authorization: Bearer ${token}"`;
  return `${urls}
Demo token, good for a day:
  ${token}

Your lists:
  curl -H ${bearer} ${url}/api/lists

Refused, as you may only view the list of this todo:
  curl -X PUT -H ${bearer} -H "Content-Type: application/json" -d '{"done":true}' ${url}/api/todos/3

Connect an MCP client:
  claude mcp add --transport http todos ${url}/mcp --header ${bearer}
`;
}
