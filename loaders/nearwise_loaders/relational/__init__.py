"""The relational-to-graph mapping that databases, files and in-memory tables share."""
