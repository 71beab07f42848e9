# Three servers on one PostgreSQL, behind HAProxy, watched by Prometheus. From this folder:
#
#   (umask 077; echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env)
#   docker compose up -d --build

x-server: &server
  build: ..
  environment:
    DATABASE_URL: postgres://houseroom:${POSTGRES_PASSWORD:?set it in .env}@postgres/houseroom
    # The players' ports are not published, so only this network reaches them.
    HOUSEROOM_SERVER__TRUSTED_PROXIES: '["10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16"]'
    HOUSEROOM_LOG__FORMAT: json
  depends_on:
    postgres:
      condition: service_healthy
  # Longer than server.shutdown_deadline_ms.
  stop_grace_period: 30s
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]

services:
  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: houseroom
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    healthcheck:
      # Over TCP, which the server that sets up a new volume does not listen on.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=houseroom]
      interval: 2s
      retries: 30
    volumes:
      - postgres:/var/lib/postgresql/data
    restart: unless-stopped

  # A server's host name is both its node ID and the address that it advertises.
  server-1:
    <<: *server
    hostname: server-1
    ports: ["127.0.0.1:9464:9464"]
  server-2:
    <<: *server
    hostname: server-2
    ports: ["127.0.0.1:9465:9464"]
  server-3:
    <<: *server
    hostname: server-3
    ports: ["127.0.0.1:9466:9464"]

  haproxy:
    image: haproxy:2.6
    environment:
      BIND: ":2567"
      SERVER_1: server-1:2567
      SERVER_2: server-2:2567
      SERVER_3: server-3:2567
      READY_PORT_1: "9464"
      READY_PORT_2: "9464"
      READY_PORT_3: "9464"
    ports: ["2567:2567"]
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.42.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    restart: unless-stopped

volumes:
  postgres:
  prometheus:
