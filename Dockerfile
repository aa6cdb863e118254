ARG GO_IMAGE=golang:1.26

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
# Of .git only the refs come in, which is enough to name the commit once it has an objects folder.
RUN commit=$(mkdir -p .git/objects .git/refs && git rev-parse --verify --quiet HEAD || true) \
 && CGO_ENABLED=0 go build -trimpath -buildvcs=false -o /out/takbridge \
      -ldflags "-s -w -X takbridge/internal/buildinfo.commit=$commit" ./cmd/takbridge \
 && mkdir -p /empty/tmp && mkdir -m 700 /empty/data

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=1000:1000 /empty/ /
COPY --from=build /out/takbridge /usr/local/bin/takbridge
# 1000 is the first user of most Linux hosts, so that user's private certificate files can be read.
USER 1000:1000
ENV PATH=/usr/local/bin DATA_DIR=/data HTTP_LISTEN=:8080
WORKDIR /
VOLUME /data
EXPOSE 8080 4242/tcp 4242/udp
HEALTHCHECK --interval=30s --timeout=10s --start-period=10s CMD ["takbridge", "health"]
ENTRYPOINT ["takbridge"]
CMD ["run"]
