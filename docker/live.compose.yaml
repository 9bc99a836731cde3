# A live run on two agents:
#   docker compose --file docker/live.compose.yaml run --rm supervisor
name: fts-live

x-fts: &fts
  build: {context: .., dockerfile: docker/Dockerfile}
  init: true
  cap_drop: [ALL]

services:
  # Each of the others sees its own secret key, and the public keys of its peers.
  keys:
    <<: *fts
    command:
      - sh
      - -ec
      - |
        for name in alpha beta supervisor; do test -e $$name/$$name.key || fts keygen $$name/$$name; done
        for name in alpha beta; do cp $$name/$$name.key supervisor; cp supervisor/supervisor.key $$name; done
    volumes: ["alpha:/data/alpha", "beta:/data/beta", "supervisor:/data/supervisor"]

  alpha:
    <<: *fts
    command: fts agent --listen 0.0.0.0:7700 --key alpha/alpha.key_secret --authorize alpha/supervisor.key
    volumes: ["alpha:/data/alpha:ro"]
    depends_on: {keys: {condition: service_completed_successfully}}

  beta:
    <<: *fts
    command: fts agent --listen 0.0.0.0:7700 --key beta/beta.key_secret --authorize beta/supervisor.key
    volumes: ["beta:/data/beta:ro"]
    depends_on: {keys: {condition: service_completed_successfully}}

  supervisor:
    <<: *fts
    command: fts run two-hosts.yaml --live --set live.slowdown=${SLOWDOWN:-1}
    volumes: ["supervisor:/data/supervisor:ro", "./two-hosts.yaml:/data/two-hosts.yaml:ro"]
    depends_on: {alpha: {condition: service_started}, beta: {condition: service_started}}

networks:
  default: {internal: true}

volumes: {alpha: {}, beta: {}, supervisor: {}}
