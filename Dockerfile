# Two images: `neo4j` is the official one with the procedures, and `service` is `nearwise serve`.
ARG NEO4J_VERSION=5.26.30

FROM python:3.13-slim-trixie AS package
COPY . /source
RUN pip install --no-cache-dir "/source[service]" && rm -r /source

FROM package AS plugin
ARG NEO4J_VERSION
RUN apt-get update && apt-get install --yes --no-install-recommends default-jdk-headless maven
RUN nearwise neo4j plugin /plugin --version "${NEO4J_VERSION}"

FROM neo4j:${NEO4J_VERSION}-community AS neo4j
COPY --from=plugin /plugin/nearwise.jar /var/lib/neo4j/plugins/

FROM package AS service
RUN useradd --system --uid 7373 --no-create-home nearwise && install -d -o nearwise /cache
USER nearwise
WORKDIR /cache
ENV NEARWISE_CACHE=/cache NUMBA_CACHE_DIR=/cache/numba
EXPOSE 7373
CMD ["nearwise", "serve", "--host", "0.0.0.0", "--port", "7373", "--allow-host", "nearwise"]
