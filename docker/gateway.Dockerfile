# The gateway for browsers. From the repository's root: docker build -f docker/gateway.Dockerfile .
FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /app && /app/bin/pip install --no-cache-dir --prefer-binary /source
RUN FACEWIRE_CACHE=/app/models NUMBA_CACHE_DIR=/app/numba /app/bin/python /source/docker/prepare_gateway.py \
    && chmod -R a+rX /app/models /app/numba

FROM python:3.11-slim-bookworm
# For names in more scripts than Latin.
RUN apt-get update \
    && apt-get install -y --no-install-recommends fonts-dejavu-core \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /app /app
ENV HOME=/tmp FACEWIRE_CACHE=/app/models NUMBA_CACHE_DIR=/tmp/numba
USER 10001:10001
WORKDIR /tmp
EXPOSE 8766
HEALTHCHECK --start-period=30s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8766/healthz', timeout=5)"]
# numba reads a cache only from a folder that it can write to.
ENTRYPOINT ["sh", "-c", "cp -RT /app/numba /tmp/numba && exec /app/bin/facewire web --public \"$@\"", "sh"]
CMD ["--help"]
