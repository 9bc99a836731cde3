# A campaign on a Dask cluster:
#   docker compose --file docker/campaign.compose.yaml run --rm campaign
name: fts-campaign

x-fts: &fts
  build: {context: .., dockerfile: docker/Dockerfile, args: {EXTRAS: "[cluster]"}}
  init: true
  cap_drop: [ALL]

services:
  scheduler:
    <<: *fts
    command: dask scheduler --interface eth0 --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0

  worker:
    <<: *fts
    command: >-
      dask worker tcp://scheduler:8786 --interface eth0 --nworkers 1 --nthreads 1
      --no-dashboard --dashboard-address 127.0.0.1:0
    deploy: {replicas: "${WORKERS:-2}"}
    depends_on: {scheduler: {condition: service_started}}

  campaign:
    <<: *fts
    command: >-
      fts campaign ${SCENARIO:-tandem} --runs ${RUNS:-1000} --cluster tcp://scheduler:8786
      --out results/${OUT:-campaign}
    volumes: ["results:/data/results"]
    depends_on: {worker: {condition: service_started}}

# Whoever reaches Dask can run any code on it, so no port is published.
networks:
  default: {internal: true}

volumes: {results: {}}
