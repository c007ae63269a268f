FROM debian:12-slim AS build
WORKDIR /src
COPY . .
RUN scripts/package

FROM debian:12-slim
# The package names its own dependencies, and Debian's security updates move their versions.
# hadolint ignore=DL3008
RUN --mount=from=build,source=/src/build/packages,target=/packages \
    apt-get update \
    && apt-get install --yes --no-install-recommends /packages/reprise_*.deb \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin reprise \
    && install -d -o reprise -g reprise -m 700 /var/lib/reprise
USER 10001:10001
# A container's loopback is its own, so the listeners take every interface.
ENV REPRISE_HTTP=0.0.0.0:8080 REPRISE_GRPC=0.0.0.0:50051 REPRISE_ADMIN=0.0.0.0:9090
EXPOSE 8080 50051 9090
ENTRYPOINT ["reprise"]
CMD ["serve"]
