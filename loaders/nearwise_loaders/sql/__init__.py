"""SQL databases, read through SQLAlchemy's schema reflection."""
