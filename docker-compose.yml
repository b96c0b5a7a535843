# The example as a cluster. `docker compose up` runs it in containers, and `npm run cluster` as local processes.
# A demo token: docker compose exec gateway-1 node scripts/cluster/print-token.ts

x-environment: &environment
  NATS_URL: nats://nats:4222
  REDIS_URL: redis://redis:6379
  METRICS_PORT: "3030"

x-check: &check
  interval: 2s
  timeout: 5s
  retries: 5
  start_period: 60s

x-worker: &worker
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  expose: ["3030"]
  depends_on:
    nats: { condition: service_healthy }
    redis: { condition: service_healthy }
  healthcheck:
    <<: *check
    test: wget -qO- http://127.0.0.1:3030/metrics | grep -q 'moleculer_broker_started.* 1'

x-gateway: &gateway
  <<: *worker
  volumes: ["secrets:/secrets:ro"]
  depends_on:
    secret: { condition: service_completed_successfully }
    todos: { condition: service_healthy }
    members: { condition: service_healthy }
    mailer: { condition: service_healthy }

x-gateway-environment: &gateway-environment
  <<: *environment
  SERVICES: services/api.service.ts
  JWT_SECRET_FILE: /secrets/jwt

services:
  nats:
    image: nats:2.11.8-alpine
    command: nats-server --addr 0.0.0.0 --port 4222 --http_port 8222 --jetstream --store_dir /data
    restart: unless-stopped
    expose: ["4222", "8222"]
    volumes: ["nats:/data"]
    healthcheck:
      <<: *check
      test: wget -qO- http://127.0.0.1:8222/healthz

  redis:
    image: redis:7.4.6-alpine
    # With `always`, a write is on disk before it is acknowledged.
    command: redis-server --bind 0.0.0.0 --port 6379 --dir /data --appendonly yes --appendfsync always
    restart: unless-stopped
    expose: ["6379"]
    volumes: ["redis:/data"]
    healthcheck:
      <<: *check
      test: redis-cli -e -p 6379 ping

  # Makes the secret that both gateways verify tokens with, on the first start.
  secret:
    build: .
    command: node scripts/cluster/make-secret.ts /secrets/jwt
    volumes: ["secrets:/secrets"]

  todos:
    <<: *worker
    deploy: { replicas: 2 }
    environment:
      <<: *environment
      SERVICES: services/lists.service.ts,services/todos.service.ts

  members:
    <<: *worker
    environment:
      <<: *environment
      SERVICES: services/members.service.ts

  mailer:
    <<: *worker
    environment:
      <<: *environment
      SERVICES: services/mailer.service.ts

  gateway-1:
    <<: *gateway
    ports: ["127.0.0.1:3000:3000"]
    environment:
      <<: *gateway-environment
      PORT: "3000"
    healthcheck:
      <<: *check
      test: wget -qO- http://127.0.0.1:3000/readyz

  gateway-2:
    <<: *gateway
    ports: ["127.0.0.1:3001:3001"]
    environment:
      <<: *gateway-environment
      PORT: "3001"
    healthcheck:
      <<: *check
      test: wget -qO- http://127.0.0.1:3001/readyz

volumes:
  nats:
  redis:
  secrets:
