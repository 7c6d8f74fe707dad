"""The Model Context Protocol (MCP) server, which offers the searches to agents. This module imports nothing heavy."""

REPLY_SIZE = 16_000  # characters of JSON, or about 5,000 tokens
MIN_REPLY_SIZE = 2_000
SECONDS = 50.0  # many clients give up on a call after a minute
INSTALL = "install nearwise with its `mcp` extra (in a clone: pip install '.[mcp]')"
