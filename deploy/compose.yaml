# See docs/operations.md. REDIS_PASSWORD must be letters and digits, as it goes into a URL.
name: jishindo

x-jishindo: &jishindo
  build: {context: .., dockerfile: deploy/Dockerfile}
  init: true
  restart: unless-stopped
  environment:
    JISHINDO_REDIS_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis:6379/0
    # The proxy's requests come from Docker's gateway, whose address varies. The port is open to this machine only.
    FORWARDED_ALLOW_IPS: "*"
  volumes: [data:/data]

services:
  redis:
    image: valkey/valkey:9
    restart: unless-stopped
    command: [valkey-server, --requirepass, "${REDIS_PASSWORD}", --appendonly, "yes", --appendfsync, always]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    volumes: [redis:/data]
    healthcheck:
      test: [CMD-SHELL, valkey-cli ping | grep -q PONG]
      interval: 2s
      retries: 30

  service:
    <<: *jishindo
    # It keeps its one urgent worker.
    command: [serve, --host, 0.0.0.0, --workers, "0"]
    # For a TLS proxy on this machine.
    ports: ["127.0.0.1:8000:8000"]
    depends_on:
      redis: {condition: service_healthy}
    # Not /health, which waits for the workers that wait for this.
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/ui/sign-in')"]
      interval: 5s
      start_period: 60s

  worker:
    <<: *jishindo
    command: [worker, --concurrency, "1"]
    mem_limit: 2g
    depends_on:
      service: {condition: service_healthy}

  # With `--profile watch`. See docs/watch.md.
  watch:
    <<: *jishindo
    profiles: [watch]
    command: [watch, "${JISHINDO_SOURCE:-}", --server, "http://service:8000", --name, compose]
    environment:
      JISHINDO_WATCH_DIR: /data
      JISHINDO_TOKEN: ${JISHINDO_TOKEN:-}
      JISHINDO_WATCH_INTENSITY: ${JISHINDO_WATCH_INTENSITY:-}
      JISHINDO_WEBHOOK: ${JISHINDO_WEBHOOK:-}
      JISHINDO_ALERT: ${JISHINDO_ALERT:-}
      JISHINDO_PREFECTURE: ${JISHINDO_PREFECTURE:-}
      JISHINDO_PUBLIC_URL: ${JISHINDO_PUBLIC_URL:-}
    volumes: [watch:/data]

volumes:
  watch:
  data:
  redis:
