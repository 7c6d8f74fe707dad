site_name: nearwise
site_dir: build/site
strict: true
use_directory_urls: false # so that the site opens from disk
hooks: [scripts/mkdocs_hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the site asks no other host for anything
  features: [content.code.copy, navigation.sections, navigation.footer]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }

extra_css: [site.css]

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [plugin, loaders, cypher]
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            filters: ["!^_"]

nav:
  - Overview: README.md
  - Tutorials:
      - From a SQL database: tutorials/sql.md
      - On a Neo4j of your own: tutorials/neo4j.md
      - Over plain passages: tutorials/passages.md
  - Search:
      - Which search to use when: searches.md
      - ask: ask.md
      - match and keywords: keywords.md
      - near and distance: near.md
      - near in a hierarchy: hierarchy.md
      - within: within.md
      - rank: rank.md
      - connect: connect.md
      - Filtering with where: where.md
  - Load:
      - Tables: loading.md
      - JSON and XML: documents.md
      - Graph files, RDF and notes: graph-formats.md
      - Finding relationships: relationships.md
  - Use it from:
      - Python: python.md
      - The command line: cli.md
      - Cypher, with the plugin: procedures.md
      - Cypher, without it: cypher.md
      - HTTP: service.md
      - The search page: page.md
      - An agent, over MCP: mcp.md
      - GraphRAG: graphrag.md
  - Run it:
      - A local Neo4j: server.md
      - Settings: settings.md
      - What index writes to Neo4j: publishing.md
      - Operations: operations.md
  - Reference:
      - Glossary: glossary.md
      - API: api.md
      - Performance: performance.md
      - Architecture: ARCHITECTURE.md
      - Contributing: CONTRIBUTING.md
