FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --profile dist --path . --root /opt/pipeyard

FROM debian:bookworm-slim
# Versions are not pinned: Debian removes a package's old version when it ships a fix.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl git openssh-client tini \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --create-home --home-dir /var/lib/pipeyard pipeyard
COPY --from=build /opt/pipeyard/bin/pipeyard /usr/local/bin/pipeyard
RUN pipeyard init /etc/pipeyard

USER 10001
WORKDIR /var/lib/pipeyard
ENV PIPEYARD_CONFIG=/etc/pipeyard/config/pipelines/pipelines.json \
    PIPEYARD_DATA_DIR=/var/lib/pipeyard \
    PIPEYARD_LISTEN=0.0.0.0:8080
VOLUME /var/lib/pipeyard
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=5s CMD ["curl", "--fail", "--silent", "http://127.0.0.1:8080/readyz"]
# tini reaps the processes of local runs.
ENTRYPOINT ["tini", "--", "pipeyard"]
CMD ["serve"]
