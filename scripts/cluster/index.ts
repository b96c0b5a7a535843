// `npm run cluster`: runs docker-compose.yml as local processes until Ctrl-C.
import { welcome } from "../../services/support/welcome.ts";
import { createCluster } from "./cluster.ts";

const { PORT } = process.env;
if (PORT && !(/^\d+$/.test(PORT) && Number(PORT) < 65_535)) fail(new Error(`PORT is "${PORT}". Give 0 to 65534.`));

const print = (name: string, line: string) => line.trim() && console.log(`${name.padEnd(9)} | ${line}`);
const cluster = await createCluster(print, PORT ? Number(PORT) : undefined).catch(fail);

let stopped: Promise<void> | undefined;
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.on(signal, () => void (stopped ??= cluster.stop().then(() => process.exit())));
}

await cluster.start().catch((error) => stopped ?? fail(error));
await stopped;

console.log("\nThe cluster is up. Kill a process to see it recover, and press Ctrl-C to stop all.\n");
for (const { pid, plan } of cluster.containers.filter(({ plan }) => plan.healthcheck)) {
  const metrics = plan.env.METRICS_PORT && `http://127.0.0.1:${plan.env.METRICS_PORT}/metrics`;
  console.log(`  ${plan.name.padEnd(9)} pid ${[pid, metrics, plan.url].filter(Boolean).join("  ")}`);
}
console.log(welcome(cluster.gateways[0]?.plan.url as string, cluster.token()));

function fail(error: Error): never {
  console.error(error.message);
  process.exit(1);
}
