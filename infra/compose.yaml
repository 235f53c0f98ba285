# The Prefect server on PostgreSQL, the nightly schedule and, with `--profile dask`, a Dask cluster.
# docs/reference/operating.md has the steps, and says what has been tried.
name: shelfwise

x-shelfwise: &shelfwise
  build:
    context: ..
    dockerfile: infra/Dockerfile
  init: true
  restart: unless-stopped

# The schedule and every Dask worker see the input and the runs at the same paths.
x-volumes: &volumes
  - ${SHELFWISE_INPUT:?Name the folder that holds shelfwise.toml and the exports}:/input:ro
  - ${SHELFWISE_RUNS:-runs}:/runs

services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a database password of letters and digits}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 20

  server:
    <<: *shelfwise
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@database:5432/prefect
      PREFECT_SERVER_API_AUTH_STRING: ${SHELFWISE_PASSWORD:?Choose a password for the UI}
      PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      database:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 60

  schedule:
    <<: *shelfwise
    command: [shelfwise, serve, --config, /input/shelfwise.toml, --out, /runs]
    environment:
      PREFECT_API_URL: http://server:4200/api
      PREFECT_API_AUTH_STRING: ${SHELFWISE_PASSWORD}
      PREFECT_UI_URL: http://127.0.0.1:4200
      SHELFWISE_NOTIFY: ${SHELFWISE_NOTIFY:-}
    volumes: *volumes
    depends_on:
      server:
        condition: service_healthy

  # Dask has no password and runs whatever it is sent, so none of its ports is published.
  # To use it, set dask_address = "tcp://dask-scheduler:8786" under [batch].
  dask-scheduler:
    <<: *shelfwise
    profiles: [dask]
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard]

  dask-worker:
    <<: *shelfwise
    profiles: [dask]
    command: [dask, worker, "tcp://dask-scheduler:8786", --nthreads, "1", --no-dashboard]
    environment:
      PREFECT_API_URL: http://server:4200/api
      PREFECT_API_AUTH_STRING: ${SHELFWISE_PASSWORD}
    volumes: *volumes
    deploy:
      replicas: 2
    depends_on:
      - dask-scheduler

volumes:
  database:
  runs:
