// A process that runs a managed broker, and reports when it is up and when its service stops.
import { startManagedBroker } from "../../runner/index.ts";

await startManagedBroker({
  broker: { ...JSON.parse(process.argv[2]), logger: false },
  services: [() => ({ name: "todos", stopped: () => void process.send("stopped") })],
  settings: { action: "config.get" },
});
process.send("started");
