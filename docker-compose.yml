# takbridge and the Signal API. "docker compose up" needs no other file; see docs/install.md.

x-logging: &logging
  driver: json-file
  options: {max-size: 10m, max-file: "3"}

services:
  takbridge:
    build: .
    restart: unless-stopped
    # Addresses inside the containers are fixed here, whatever .env says. The rest comes from .env, if there is one.
    environment: [
      "SIGNAL_SERVICE=signal-api:8080",
      "SIGNAL_WEBHOOK_LISTEN=:8082",
      "HTTP_LISTEN=:${DOCKER_HTTP_PORT:-8080}",
      "TAK_LISTEN=:${DOCKER_TAK_PORT:-4242}",
      "DATA_DIR=/data",
      PHONE_NUMBER, SIGNAL_ALLOW, SIGNAL_SEND_RATE, SENDER_RATE, CONFIRM, RELAY_CHAT, CALLSIGN, TEAM, SHARE_POSITIONS,
      TRIGGERS, MARKER_TYPE, MARKER_STALE, MARKER_HAE, MARKER_CE, MARKER_LE, MARKER_WORDS, MAX_AGE, AREA, CLIENT_IP,
      CLIENT_PORT, TAK_MULTICAST, TAK_ADVERTISE, TAK_ALLOW, TAK_SERVER, TAK_PACKAGE, TAK_CERT, TAK_KEY, TAK_CA,
      TAK_CERT_PASSWORD, TAK_CERT_PASSWORD_FILE, TAK_SERVER_NAME, TAK_USERNAME, TAK_PASSWORD, TAK_PASSWORD_FILE,
      TAK_PROTOBUF, HTTP_TOKEN, HTTP_TOKEN_FILE, HTTP_HOSTS, HTTP_ORIGINS, HTTP_RATE, HTTP_PROXIES, OIDC_ISSUER,
      OIDC_AUDIENCE, OIDC_USERS, MAP_TILES, RETENTION, LOG_LEVEL, LOG_FORMAT,
    ]
    # Never publish the webhook's port: whoever reaches it can write as anyone.
    ports:
      - 127.0.0.1:${DOCKER_HTTP_PORT:-8080}:${DOCKER_HTTP_PORT:-8080}
      - ${DOCKER_TAK_PORT:-4242}:${DOCKER_TAK_PORT:-4242}/tcp
      - ${DOCKER_TAK_PORT:-4242}:${DOCKER_TAK_PORT:-4242}/udp
    extra_hosts: ["host.docker.internal:host-gateway"]
    volumes:
      - data:/data
      - ./files:/files:ro,z
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    stop_grace_period: 30s
    logging: *logging

  signal-api:
    image: bbernhard/signal-cli-rest-api:0.100
    restart: unless-stopped
    # It hands over waiting messages as soon as it starts, and only once: so it starts last and stops first.
    depends_on: [takbridge]
    environment:
      MODE: json-rpc
      RECEIVE_WEBHOOK_URL: http://takbridge:8082/
      JSON_RPC_IGNORE_ATTACHMENTS: "true"
      JSON_RPC_IGNORE_STORIES: "true"
      JSON_RPC_IGNORE_AVATARS: "true"
      JSON_RPC_IGNORE_STICKERS: "true"
    ports:
      - 127.0.0.1:8081:8080 # It has no password: whoever reaches it controls the Signal account.
    volumes:
      - signal:/home/.local/share/signal-cli
    logging: *logging

volumes:
  data:
  signal:
