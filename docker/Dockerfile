# From the repository's root: docker build --file docker/Dockerfile --tag fts .
ARG BASE=python:3.11-slim
FROM ${BASE} AS build
# "[cluster]" adds Dask.
ARG EXTRAS=""
COPY . /source
RUN python -m venv /opt/fts && /opt/fts/bin/pip install --no-cache-dir "/source${EXTRAS}"

FROM ${BASE}
COPY --from=build /opt/fts /opt/fts
# A named volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --create-home fts \
    && install --directory --owner fts /data /data/alpha /data/beta /data/supervisor /data/results
ENV PATH="/opt/fts/bin:${PATH}"
USER 10001
WORKDIR /data
CMD ["fts", "--help"]
