import { describe, expect, it } from "vitest";
import { launch } from "../../runner/launch.ts";

const options = { logger: false, dependencyInterval: 10, registry: { stopDelay: 0 } };

describe("a start that is given up", () => {
  it("ends the wait for a dependency, which would keep the process alive", async () => {
    let waiting;
    const failing = () => ({ name: "db", started: () => Promise.reject(new Error("No database")) });
    function started() {
      waiting = this.waitForServices("db");
      return waiting;
    }
    await expect(launch(options, [failing, () => ({ name: "todos", started })])).rejects.toThrow("No database");
    await expect(waiting).rejects.toThrow("Services waiting is timed out.");
  });

  it("stops a service whose start hung, once that has ended", async () => {
    const [gate, aborter] = [Promise.withResolvers(), new AbortController()];
    let open = false;
    async function started() {
      aborter.abort(new Error("Too slow"));
      await gate.promise;
      open = true;
    }
    const service = () => ({ name: "api", started, stopped: () => void (open = false) });
    await expect(launch(options, [service], aborter.signal)).rejects.toThrow("Too slow");
    gate.resolve();
    await gate.promise;
    expect(open).toBe(true);
    await expect.poll(() => open).toBe(false);
  });
});

it("leaves dependencyTimeout working", async () => {
  const waiting = () => ({ name: "todos", dependencies: ["db"] });
  await expect(launch({ ...options, dependencyTimeout: 30 }, [waiting])).rejects.toThrow("waiting is timed out");
});
