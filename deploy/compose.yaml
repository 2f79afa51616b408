# A trial of many machines on one: the demo market, PostgreSQL, Redis, the UI and two workers.
# This file has been validated, but never run: see docs/tasks/scaling-out.md.
#
#   docker compose -f deploy/compose.yaml up --build -d          # then open http://127.0.0.1:3000
#   docker compose -f deploy/compose.yaml exec ui mce cluster check
#   docker compose -f deploy/compose.yaml down --volumes
name: mce-trial

x-mce: &mce
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  volumes:
    - shared:/srv/mce
  environment:
    MCE_MARKET: /srv/mce/demo/market
    MCE_STORE: /srv/mce/store
    # Only the trial's own containers can reach the two servers.
    MCE_POSTGRES_URL: postgresql+psycopg2://mce:trial@database/mce
    MCE_REDIS_URL: redis://:trial@queue:6379/0

x-after-setup: &after-setup
  depends_on:
    setup:
      condition: service_completed_successfully
    database:
      condition: service_healthy
    queue:
      condition: service_healthy

services:
  database:
    image: postgres:15
    environment:
      POSTGRES_USER: mce
      POSTGRES_PASSWORD: trial
    volumes:
      - history:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username mce
      interval: 2s
      retries: 60

  queue:
    image: redis:7
    command: redis-server --requirepass trial
    healthcheck:
      test: redis-cli --no-auth-warning -a trial ping | grep PONG
      interval: 2s
      retries: 60

  setup:
    <<: *mce
    command: sh -c 'mce demo --out demo && mce cluster init demo/market --runs 2'

  ui:
    <<: [*mce, *after-setup]
    # The UI listens on its container's loopback alone, so socat passes the published port on to it.
    command: sh -c 'socat TCP-LISTEN:8080,fork,reuseaddr TCP:127.0.0.1:3000 & exec mce ui demo/market'
    ports:
      - 127.0.0.1:3000:8080

  worker:
    <<: [*mce, *after-setup]
    command: mce cluster worker --concurrency 1
    deploy:
      replicas: 2

volumes:
  history:
  shared:
