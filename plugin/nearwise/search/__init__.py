"""The searches. Each reads a `View`, and answers in node and relationship numbers."""
