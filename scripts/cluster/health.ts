import { exec } from "node:child_process";

/** Runs a health check of the compose file. Not every machine has wget, so `wget URL | grep -q 'TEXT'` is done here. */
export async function isHealthy(check: string): Promise<boolean> {
  const [, url, pattern = ""] = /^wget -qO- (\S+)(?: \| grep -q '(.*)')?$/.exec(check) ?? [];
  if (!url) return new Promise((resolve) => exec(check, { timeout: 5000 }, (error) => resolve(!error)));
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(5000) });
    return new RegExp(pattern).test(await response.text()) && response.ok;
  } catch {
    return false;
  }
}
