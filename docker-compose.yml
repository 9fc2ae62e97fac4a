# docker compose run --rm tests    the Spark integration tests, in local mode
# docker compose run --rm job      a master, two workers, and the example clustered into out/
# docker compose down
#
# Your own data, in the folder /srv/pairs:
# DATA=/srv/pairs docker compose run --rm job data/edges.csv -o out/clusters.csv

x-node: &node
  build: .
  init: true
  # The driver and the executors must see the same files under the same names.
  volumes:
    - ${DATA:-./examples}:/app/data:ro
    - ./out:/app/out

x-cluster: &cluster
  CLUSTER_MASTER: spark://master:7077
  CLUSTER_CORES: ${CLUSTER_CORES:-1}
  CLUSTER_MEMORY: ${CLUSTER_MEMORY:-2g}

x-worker: &worker
  <<: *node
  command: [scripts/standalone.sh, worker]
  depends_on:
    master:
      condition: service_healthy

services:
  tests:
    build: .
    init: true
    profiles: [tests]
    command: [python, -m, pytest, -m, spark]

  master:
    <<: *node
    command: [scripts/standalone.sh, master]
    environment:
      CLUSTER_HOST: master
    ports:
      - 127.0.0.1:8080:8080
    healthcheck:
      test: [CMD, bash, -c, "exec 3<>/dev/tcp/master/7077"]
      interval: 2s
      retries: 60

  worker-1:
    <<: *worker
    environment:
      <<: *cluster
      CLUSTER_HOST: worker-1

  worker-2:
    <<: *worker
    environment:
      <<: *cluster
      CLUSTER_HOST: worker-2

  job:
    <<: *node
    profiles: [job]
    entrypoint: [scripts/submit.sh]
    command: [data/pairs.csv, -o, out/clusters.csv, --machines, "2"]
    environment: *cluster
    depends_on: [worker-1, worker-2]
