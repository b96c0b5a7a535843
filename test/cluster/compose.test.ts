import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { installed } from "../support/servers.ts";

describe.skipIf(!installed("docker-compose"))("docker-compose.yml, as docker-compose reads it", () => {
  let config;
  const services = () => (config ??= parse(execFileSync("docker-compose", ["config"], { encoding: "utf8" }))).services;
  const having = (fits) => Object.keys(services()).filter((name) => fits(services()[name]));

  it("has two gateways, two replicas of the todo services, and the rest once", () => {
    const replicas = Object.entries(services()).map(([name, { deploy }]) => `${name}: ${deploy?.replicas ?? 1}`);
    expect(replicas.join(", ")).toBe(
      "gateway-1: 1, gateway-2: 1, mailer: 1, members: 1, nats: 1, redis: 1, secret: 1, todos: 2",
    );
  });

  it("publishes only the gateways", () => {
    expect(having(({ ports }) => ports)).toEqual(["gateway-1", "gateway-2"]);
  });

  it("checks and restarts all that keeps running, and keeps its data in volumes", () => {
    expect(having(({ healthcheck, restart }) => !healthcheck || !restart)).toEqual(["secret"]);
    expect(services().nats.volumes).toEqual(["nats:/data:rw"]);
    expect(services().redis.volumes).toEqual(["redis:/data:rw"]);
  });

  it("gives the secret to the gateways alone, and in a file", () => {
    const mounting = having(({ volumes }) => volumes?.some((volume) => volume.startsWith("secrets:")));
    expect(mounting).toEqual(["gateway-1", "gateway-2", "secret"]);
    expect(having(({ environment }) => environment?.JWT_SECRET)).toEqual([]);
  });

  it("pins every image, and does not run the example as root", () => {
    const dockerfile = readFileSync("Dockerfile", "utf8");
    const images = [...dockerfile.match(/(?<=^FROM )\S+/gm), services().nats.image, services().redis.image];
    expect(images).toEqual(Array(4).fill(expect.stringMatching(/:\d+\.\d+\.\d+-alpine$/)));
    expect(dockerfile).toMatch(/^USER node$/m);
  });
});
