# The headless recorder. From the repository's root: docker build -f docker/recorder.Dockerfile .
FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /app && /app/bin/pip install --no-cache-dir --prefer-binary /source

FROM python:3.11-slim-bookworm
# For names in more scripts than Latin.
RUN apt-get update \
    && apt-get install -y --no-install-recommends fonts-dejavu-core \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o 10001 -g 10001 /recordings
COPY --from=build /app /app
# Under /tmp, so that any --user will do, and nobody's avatar outlasts the container.
ENV HOME=/tmp NUMBA_CACHE_DIR=/tmp/numba
USER 10001:10001
WORKDIR /recordings
ENTRYPOINT ["/app/bin/facewire", "receive", "--headless", "--renderer", "software"]
CMD ["--help"]
