import { SignJWT } from "jose";

export const demoToken = (secret: string) =>
  new SignJWT({ sub: "demo" }).setProtectedHeader({ alg: "HS256" }).setExpirationTime("1d").sign(Buffer.from(secret));

/** Where things are and, given a token, what to try first. */
export function welcome(url: string, token?: string): string {
  const urls = `
  REST      ${url}/api
  Docs      ${url}/docs
  MCP       ${url}/mcp
  GraphQL   ${url}/graphql
`;
  if (!token) return urls;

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
