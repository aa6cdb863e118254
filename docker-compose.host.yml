# The bridge on a Linux host's own network, for multicast. It shares its volumes with docker-compose.yml:
#
#   docker compose -f docker-compose.host.yml up -d
#
# It overrides docker-compose.yml but is complete in itself, because docker-compose 1.x cannot take a
# service's published ports away, and will not start it on the host's network with them.

x-logging: &logging
  driver: json-file
  options: {max-size: 10m, max-file: "3"}

x-relay: &relay
  image: alpine/socat:1.8.0.3
  restart: unless-stopped
  volumes: ["relay:/relay"]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: *logging

services:
  takbridge:
    build: .
    restart: unless-stopped
    network_mode: host
    environment: [
      "SIGNAL_SERVICE=127.0.0.1:8081",
      "SIGNAL_WEBHOOK_LISTEN=127.0.0.1:8082",
      "HTTP_LISTEN=127.0.0.1:${DOCKER_HTTP_PORT:-8080}",
      "DATA_DIR=/data",
      PHONE_NUMBER, SIGNAL_ALLOW, SIGNAL_SEND_RATE, SENDER_RATE, CONFIRM, RELAY_CHAT, CALLSIGN, TEAM, SHARE_POSITIONS,
      TRIGGERS, MARKER_TYPE, MARKER_STALE, MARKER_HAE, MARKER_CE, MARKER_LE, MARKER_WORDS, MAX_AGE, AREA, CLIENT_IP,
      CLIENT_PORT, TAK_MULTICAST, TAK_LISTEN, TAK_ADVERTISE, TAK_ALLOW, TAK_SERVER, TAK_PACKAGE, TAK_CERT, TAK_KEY,
      TAK_CA, TAK_CERT_PASSWORD, TAK_CERT_PASSWORD_FILE, TAK_SERVER_NAME, TAK_USERNAME, TAK_PASSWORD,
      TAK_PASSWORD_FILE, TAK_PROTOBUF, HTTP_TOKEN, HTTP_TOKEN_FILE, HTTP_HOSTS, HTTP_ORIGINS, HTTP_RATE, HTTP_PROXIES,
      OIDC_ISSUER, OIDC_AUDIENCE, OIDC_USERS, MAP_TILES, RETENTION, LOG_LEVEL, LOG_FORMAT,
    ]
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
    depends_on: [webhook-in]
    environment:
      MODE: json-rpc
      RECEIVE_WEBHOOK_URL: http://webhook-in:8082/
      JSON_RPC_IGNORE_ATTACHMENTS: "true"
      JSON_RPC_IGNORE_STORIES: "true"
      JSON_RPC_IGNORE_AVATARS: "true"
      JSON_RPC_IGNORE_STICKERS: "true"
    ports:
      - 127.0.0.1:8081:8080 # It has no password: whoever reaches it controls the Signal account.
    volumes:
      - signal:/home/.local/share/signal-cli
    logging: *logging

  # The API listens on every interface, so it must stay off the host's network, and from its own it cannot reach
  # the host's loopback. These two carry its webhook across through a socket file.
  webhook-in:
    <<: *relay
    command: TCP-LISTEN:8082,fork,reuseaddr UNIX-CONNECT:/relay/webhook
    depends_on: [webhook-out]

  webhook-out:
    <<: *relay
    command: UNIX-LISTEN:/relay/webhook,fork,unlink-early TCP:127.0.0.1:8082
    network_mode: host
    depends_on: [takbridge]

volumes:
  data:
  signal:
  relay:
