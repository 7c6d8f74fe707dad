"""SQL databases, read by reflection."""
