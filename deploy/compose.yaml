# One bridge on PostgreSQL. docs/deployment.md says how to start it.
name: orderbridge

services:
  bridge:
    build: { context: .., dockerfile: Containerfile }
    command: [serve, --config, /etc/orderbridge/bridge.yaml]
    environment:
      ORDERBRIDGE_TOKEN: ${ORDERBRIDGE_TOKEN:?make one with "openssl rand -hex 32"}
      DATABASE_URL: postgres://orderbridge:${POSTGRES_PASSWORD:?make one with "openssl rand -hex 32"}@database/orderbridge?sslmode=disable
    volumes:
      - ./config:/etc/orderbridge:ro
    # Only this machine can connect. Name another address once the listener has "allow" and TLS.
    ports:
      - 127.0.0.1:2575:2575
      - 127.0.0.1:8080:8080
    healthcheck:
      test:
        [
          CMD,
          node,
          -e,
          "fetch('http://127.0.0.1:8080/health').then((r) => process.exit(r.ok ? 0 : 1))",
        ]
      interval: 15s
      start_period: 60s
    depends_on:
      database: { condition: service_healthy }
    # A stop answers the messages in hand first.
    stop_grace_period: 60s
    restart: unless-stopped
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]

  database:
    image: postgres:17
    environment:
      POSTGRES_USER: orderbridge
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?make one with "openssl rand -hex 32"}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the image first runs a server of its own that has only a socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, orderbridge]
      interval: 5s
      retries: 12
    restart: unless-stopped

volumes:
  database:
