# A Ray cluster on one machine. docs/cluster.md has the commands.
#     export RAY_AUTH_TOKEN=$(openssl rand -hex 32)
#     docker compose up --build --detach --scale worker=2
x-node: &node
  build:
    context: .
    dockerfile: cluster/Dockerfile
    args:
      PYTHON_VERSION: ${PYTHON_VERSION:-3.11}
      PINS: ${PINS:-}
  init: true
  shm_size: 1gb # above the object store's 512 MiB
  stop_grace_period: 35s # Ray drains a node for up to 30 s
  restart: unless-stopped

services:
  head:
    <<: *node
    command: ["head"]
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set RAY_AUTH_TOKEN to a secret of your own}
      DASHBOARD_HOST: 0.0.0.0 # inside the container; it is published on loopback only
    ports:
      - "127.0.0.1:8265:8265"
    volumes:
      - results:/results
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as u; u.urlopen('http://localhost:8265/api/gcs_healthz')"]
      interval: 5s
      timeout: 5s
      retries: 24

  worker:
    <<: *node
    command: ["worker", "head:6379"]
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set RAY_AUTH_TOKEN to a secret of your own}
      NODE_CPUS: ${WORKER_CPUS:-2}
    depends_on:
      head:
        condition: service_healthy
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as u; u.urlopen('http://localhost:52365/api/local_raylet_healthz')"]
      interval: 10s
      timeout: 5s
      retries: 12

volumes:
  results:
