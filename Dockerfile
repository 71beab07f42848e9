FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    cargo build --release --locked --bin houseroom \
    && install -s target/release/houseroom /usr/local/bin/houseroom

FROM debian:bookworm-slim
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin houseroom \
    && install -d -o houseroom -g houseroom -m 700 /data
# Roots for an https:// JWKS URL.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /usr/local/bin/houseroom /usr/local/bin/
COPY deploy/entrypoint.sh /usr/local/bin/entrypoint
ENV PORT=2567 \
    HOUSEROOM_SERVER__ADMIN_LISTEN=0.0.0.0:9464 \
    HOUSEROOM_SERVER__DATA_DIR=/data
# Numeric, so that Kubernetes can tell that it is not root.
USER 10001:10001
VOLUME /data
# The last is for live streams, and listens only if `media.rtmp_listen` is set.
EXPOSE 2567 9464 1935
ENTRYPOINT ["entrypoint"]
