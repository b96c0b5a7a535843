import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { isFree, sparePort } from "./ports.ts";

/** The keys of a compose service that are read here, in the forms that docker-compose.yml uses. */
interface Service {
  build?: string;
  command?: string;
  environment?: Record<string, string>;
  expose?: string[];
  ports?: string[];
  volumes?: string[];
  depends_on?: Record<string, unknown>;
  deploy?: { replicas: number };
  healthcheck?: { test: string };
  restart?: string;
}

/** One container, as a local process. */
export interface Plan {
  name: string;
  service: string;
  command: string[];
  env: Record<string, string>;
  /** The services that have to be healthy, or done, first. */
  after: string[];
  /** A process without a health check is waited for until it exits. */
  healthcheck?: string;
  restarts: boolean;
  /** The local port for each port of the container. */
  ports: Record<string, number>;
  /** Where it is published, if it is. */
  url?: string;
}

export const ROOT = join(import.meta.dirname, "../..");

const read = (file: string) => readFileSync(join(ROOT, file), "utf8");

/** What a container of the example's image starts with. */
function imageDefaults() {
  const instruction = (name: string) => new RegExp(`^${name} (.*)`, "m").exec(read("Dockerfile"))?.[1] as string;
  const variables = instruction("ENV").split(" ");
  return {
    command: JSON.parse(instruction("CMD")) as string[],
    env: Object.fromEntries(variables.map((variable) => variable.split("="))) as Plan["env"],
  };
}

/**
 * The containers of docker-compose.yml, moved to loopback, with their volumes in `folder`. The published ports count up
 * from `firstPort` if it is given, and are any free ones if it is 0.
 */
export async function readTopology(folder: string, firstPort?: number): Promise<Plan[]> {
  const { services } = parse(read("docker-compose.yml"), { merge: true }) as { services: Record<string, Service> };
  const image = imageDefaults();
  let published = 0;

  async function publish(port: number): Promise<number> {
    if (firstPort === 0) return sparePort();
    const chosen = firstPort ? firstPort + published++ : port;
    if (await isFree(chosen)) return chosen;
    throw new Error(`Port ${chosen} is in use. Choose others with PORT=4000, or free ones with PORT=0.`);
  }

  const containers: (Pick<Plan, "name" | "service" | "ports" | "url"> & { spec: Service })[] = [];
  for (const [service, spec] of Object.entries(services)) {
    for (let replica = 1; replica <= (spec.deploy?.replicas ?? 1); replica++) {
      const ports: Plan["ports"] = {};
      for (const port of spec.expose ?? []) ports[port] = await sparePort();
      const [, outer, inner] = spec.ports?.[0]?.split(":") ?? [];
      if (inner) ports[inner] = await publish(Number(outer));
      const url = inner && `http://127.0.0.1:${ports[inner]}`;
      containers.push({ name: spec.deploy ? `${service}-${replica}` : service, service, ports, url, spec });
    }
  }

  return containers.map(({ spec, ...container }) => {
    /** Turns an address, a port or a path within the container into the local one. */
    function local(text: string): string {
      for (const [volume = "", path = ""] of spec.volumes?.map((mount) => mount.split(":")) ?? []) {
        mkdirSync(join(folder, volume), { recursive: true });
        if (text.startsWith(path)) return join(folder, volume, text.slice(path.length));
      }
      return text.replace("0.0.0.0", "127.0.0.1").replace(/(?:([\w.-]+):)?\b(\d{4,5})\b/g, (whole, host, port) => {
        const moved = (containers.find(({ service }) => service === host) ?? container).ports[port];
        return moved ? `${host ? "127.0.0.1:" : ""}${moved}` : whole;
      });
    }

    const env = Object.entries({ ...(spec.build && image.env), ...spec.environment });
    return {
      ...container,
      command: (spec.command?.split(" ") ?? image.command).map(local),
      env: Object.fromEntries(env.map(([key, value]) => [key, local(value)])),
      after: Object.keys(spec.depends_on ?? {}),
      healthcheck: spec.healthcheck && local(spec.healthcheck.test),
      restarts: spec.restart !== undefined,
    };
  });
}
