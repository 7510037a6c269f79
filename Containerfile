# The static binary, without optional features, and nothing else. See docs/installing.md.
FROM rust:1.95 AS build
WORKDIR /source
COPY . .
RUN scripts/build-static --release --no-default-features && mkdir /empty

FROM scratch
COPY --from=build /source/target/release/prompts-mcp-server /source/LICENSE /
COPY --from=build --chown=65532:65532 /empty /workspace
USER 65532:65532
WORKDIR /workspace
ENTRYPOINT ["/prompts-mcp-server"]
