# Neo4j with the nearwise procedures, and the service with its search page. See docs/server.md.
name: nearwise

services:
  neo4j:
    build:
      context: .
      target: neo4j
    environment:
      NEO4J_AUTH: "neo4j/${NEO4J_PASSWORD:?choose a password of 8 characters or more, with no slash}"
      NEO4J_dbms_nearwise_url: http://nearwise:7373
      NEO4J_dbms_nearwise_token__file: /run/secrets/token
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
    secrets:
      - token
    ports:
      - "127.0.0.1:7474:7474"
      - "127.0.0.1:7687:7687"
    volumes:
      - data:/data
    healthcheck:
      test: ["CMD", "wget", "--quiet", "--output-document=/dev/null", "http://127.0.0.1:7474"]
      interval: 10s
      timeout: 5s
      start_period: 2m
    stop_grace_period: 2m
    restart: unless-stopped

  nearwise:
    build:
      context: .
      target: service
    environment:
      NEO4J_URI: bolt://neo4j:7687
      NEO4J_PASSWORD: "${NEO4J_PASSWORD:?choose a password of 8 characters or more, with no slash}"
      NEARWISE_TOKEN: "${NEARWISE_TOKEN:?choose a token of 16 characters or more}"
    ports:
      - "127.0.0.1:7373:7373"
    volumes:
      - cache:/cache
    depends_on:
      neo4j:
        condition: service_healthy
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:7373/health')"]
      interval: 10s
      timeout: 5s
      start_period: 1m
    init: true
    restart: unless-stopped

secrets:
  token:
    environment: NEARWISE_TOKEN

volumes:
  data:
  cache:
