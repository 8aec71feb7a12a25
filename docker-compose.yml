# A lab's server. There are no default secrets: docs/deployment.md says how to write .env.

name: cladewright

x-logging: &logging
  driver: json-file
  options: {max-size: 20m, max-file: "5"}

x-environment: &environment
  CLADEWRIGHT_DATABASE_URL: postgresql://cladewright:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres:5432/cladewright
  CLADEWRIGHT_BROKER_URL: redis://:${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}@redis:6379/0
  CLADEWRIGHT_LOG_LEVEL: ${CLADEWRIGHT_LOG_LEVEL:-info}

x-cladewright: &cladewright
  build: .
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: *logging
  environment: *environment
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  postgres:
    image: postgres:16
    # A worker's process takes two connections, and the web server up to thirty.
    command: [postgres, -c, max_connections=300]
    environment:
      POSTGRES_USER: cladewright
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
      POSTGRES_DB: cladewright
    volumes: ["database:/var/lib/postgresql/data"]
    shm_size: 256m
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, cladewright]
      interval: 5s
      retries: 30
    logging: *logging
    restart: unless-stopped
    stop_grace_period: 60s

  redis:
    image: redis:7
    # It only wakes workers, so it saves nothing and needs no volume.
    command: [redis-server, --port, "6379", --save, "", --requirepass, "${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}
    healthcheck:
      test: [CMD-SHELL, redis-cli -h 127.0.0.1 -p 6379 ping | grep -q PONG]
      interval: 5s
      retries: 10
    logging: *logging
    restart: unless-stopped

  migrate:
    <<: *cladewright
    command: [cladewright, migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *cladewright
    command: [cladewright, serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    environment:
      <<: *environment
      CLADEWRIGHT_PUBLIC_URL: ${CLADEWRIGHT_PUBLIC_URL:-}
      CLADEWRIGHT_ADMIN_TOKEN: ${CLADEWRIGHT_ADMIN_TOKEN:-}
      CLADEWRIGHT_METRICS_TOKEN: ${CLADEWRIGHT_METRICS_TOKEN:-}
      CLADEWRIGHT_MAX_UPLOAD_MB: ${CLADEWRIGHT_MAX_UPLOAD_MB:-}
      # A proxy on the host reaches the container from within the network below.
      CLADEWRIGHT_TRUSTED_PROXIES: ${CLADEWRIGHT_TRUSTED_PROXIES:-172.16.237.0/24}
    ports: ["${LISTEN_ON:-127.0.0.1:8000}:8000"]
    volumes: ["backups:/backups"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/api/v1/health')"]
      interval: 15s
      timeout: 15s
      start_period: 60s

  worker:
    <<: *cladewright
    command: [cladewright, worker, --concurrency, "${WORKER_PROCESSES:-4}"]
    # A worker reads this limit, and starts no more at once than fits in it.
    mem_limit: ${WORKER_MEMORY:-8g}
    deploy:
      replicas: ${WORKERS:-1}
    healthcheck:
      test: [CMD, cladewright, worker, --check]
      interval: 60s
      timeout: 30s
      start_period: 60s

networks:
  default:
    # Left to choose, Docker takes a range in 172.17 to 172.31 or in 192.168, and Podman one in 10.89 to 10.255. To trust
    # them all would be to trust most lab networks. This one is outside them, so no other project can have been given it.
    ipam:
      config: [{subnet: "${SUBNET:-172.16.237.0/24}"}]

volumes:
  database:
  backups:
