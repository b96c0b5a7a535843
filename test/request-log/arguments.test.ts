import { Loggers } from "moleculer";
import { describe, expect, it } from "vitest";
import { RequestLogMiddleware } from "../../middlewares/request-log/index.ts";
import { startBroker } from "../support/brokers.ts";

/** What a logger of the given class is handed when an action logs `args`. */
async function handed(args, { Base = Loggers.Base, loggerOf = (service) => service.logger } = {}) {
  let last;
  class Recorder extends Base {
    init(factory) {
      Loggers.Base.prototype.init.call(this, factory);
    }
    getLogHandler = () => (level, given) => level === "warn" && (last = given);
  }
  function log() {
    loggerOf(this).warn(...args);
  }
  const options = { logger: new Recorder(), middlewares: [RequestLogMiddleware()] };
  const broker = await startBroker([{ name: "a", actions: { log } }], options);
  await broker.call("a.log", {}, { requestID: "r-1" });
  return last;
}

describe("the arguments of a log line", () => {
  const error = new Error("Broken");

  it.each([
    ["a format", ["%s of %d", "one", 2], ["[r-1] %s of %d", "one", 2]],
    ["fields", [Object.freeze({ user: 7 }), "Saved %s", "x"], [{ user: 7, requestID: "r-1" }, "Saved %s", "x"]],
    ["fields with an ID of their own", [{ requestID: "aws" }, "Sent"], [{ requestID: "aws" }, "[r-1] Sent"]],
    ["an error", [error], [error, "[r-1] Broken"]],
    ["an error and a text", [error, "While saving"], [error, "[r-1] While saving"]],
    ["a list", [[1, 2]], [[1, 2], "[r-1]"]],
    ["a number", [7], ["[r-1] 7"]],
    ["nothing", [], ["[r-1]"]],
  ])("keep their meaning: %s", async (_, args, expected) => {
    expect(await handed(args)).toEqual(expected);
  });

  it("put the text before an error for Winston", async () => {
    expect(await handed([error], { Base: Loggers.Winston })).toEqual(["[r-1]", error]);
  });

  it("are tagged on the broker's loggers too", async () => {
    expect(await handed(["a"], { loggerOf: ({ broker }) => broker.logger })).toEqual(["[r-1] a"]);
    expect(await handed(["a"], { loggerOf: ({ broker }) => broker.getLogger("db") })).toEqual(["[r-1] a"]);
  });

  it("refuses an option", () => {
    expect(() => RequestLogMiddleware({ field: "id" })).toThrow('RequestLogMiddleware: unknown option "field".');
  });
});
