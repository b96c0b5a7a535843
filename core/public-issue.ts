import type { Issue } from "../schema/types.ts";

/** An issue as a client or a log may see it: without the submitted value or the node that refused it. */
export function publicIssue(issue: Issue & { action?: string }): Issue & { action?: string } {
  const { type, field, message, expected, action } = issue;
  return { type, field, message, expected, action };
}
