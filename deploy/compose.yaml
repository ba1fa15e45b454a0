# pipeyard with PostgreSQL and Sapporo. docs/server.md has the steps.
#
# Sapporo starts Nextflow and its tasks as containers of the host's Docker, so every folder that they
# share is mounted at the same path that it has on the host.
name: pipeyard

services:
  pipeyard:
    build: ..
    restart: unless-stopped
    stop_grace_period: 45s
    depends_on:
      postgres: { condition: service_healthy }
      sapporo: { condition: service_started }
    environment:
      PIPEYARD_DATABASE_URL: postgres://pipeyard@postgres/pipeyard
      # Apart from the URL, so that it may hold any character.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
      PIPEYARD_WES_URL: http://sapporo:1122
      PIPEYARD_STORAGE_URL: /srv/pipeyard/storage
      PIPEYARD_DATA_ROOT: /srv/pipeyard/reads
      PIPEYARD_GITHUB_TOKEN: ${GITHUB_TOKEN:-}
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - data:/var/lib/pipeyard
      - ../config/pipelines:/etc/pipeyard/config/pipelines:ro
      - /srv/pipeyard/storage:/srv/pipeyard/storage
      - /srv/pipeyard/reads:/srv/pipeyard/reads:ro

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: pipeyard
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    healthcheck:
      test: [CMD, pg_isready, --username, pipeyard]
      interval: 5s
    volumes:
      - postgres:/var/lib/postgresql/data

  # It asks for no credential and controls the host's Docker, so it has no published port.
  sapporo:
    image: ghcr.io/sapporo-wes/sapporo-service:2.4.0
    restart: unless-stopped
    command: [sapporo, --host, 0.0.0.0, --port, "1122", --base-url, "http://sapporo:1122", --run-dir, /srv/pipeyard/wes]
    environment:
      SAPPORO_EXTRA_DOCKER_ARGS: -v /srv/pipeyard/storage:/srv/pipeyard/storage -v /srv/pipeyard/reads:/srv/pipeyard/reads:ro
    volumes:
      - /var/run/docker.sock:/var/run/docker.sock
      - /srv/pipeyard/wes:/srv/pipeyard/wes
      - /srv/pipeyard/storage:/srv/pipeyard/storage
      - /srv/pipeyard/reads:/srv/pipeyard/reads:ro

volumes:
  data:
  postgres:
