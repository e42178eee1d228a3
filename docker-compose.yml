# docs/operations.md has the first steps: two passwords in .env, and a key.

x-wildcast: &wildcast
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  env_file: [{path: .env, required: false}]
  environment:
    WILDCAST_DATABASE_URL: postgresql://wildcast:${POSTGRES_PASSWORD:?set it in .env}@postgres/wildcast
    WILDCAST_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis/0
    WILDCAST_WORKERS: ${WILDCAST_WORKERS:-2}
    WILDCAST_PORT: "8000"
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}
  healthcheck:
    test: [CMD, wildcast, check]
    interval: 30s
    timeout: 20s

services:
  migrate:
    <<: *wildcast
    command: [wildcast, migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck: {disable: true}

  api:
    <<: *wildcast
    command: [wildcast, api]
    ports: ["127.0.0.1:${WILDCAST_PORT:-8000}:8000"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - >-
          import httpx, os;
          httpx.get('http://127.0.0.1:' + os.environ['WILDCAST_PORT'] + '/readyz',
          timeout=10, trust_env=False).raise_for_status()
      interval: 15s
      timeout: 15s
      start_period: 30s

  worker:
    <<: *wildcast
    command: [wildcast, worker]

  scheduler:
    <<: *wildcast
    command: [wildcast, scheduler]

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: wildcast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, wildcast]
      interval: 5s
      start_period: 60s

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

volumes:
  postgres:
  redis:
