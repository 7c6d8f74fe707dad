"""What the database's methods return."""
