# The room server. From the repository's root: docker build -f docker/server.Dockerfile .
FROM python:3.11-slim-bookworm AS build
COPY . /source
# A server needs few of facewire's dependencies, and none of the large ones.
RUN python -m venv /app \
    && /app/bin/pip install --no-cache-dir -r /source/docker/server-requirements.txt \
    && /app/bin/pip install --no-cache-dir --no-deps /source

FROM python:3.11-slim-bookworm
COPY --from=build /app /app
USER 10001:10001
EXPOSE 8765
HEALTHCHECK CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8765/healthz', timeout=5)"]
ENTRYPOINT ["/app/bin/facewire", "serve"]
