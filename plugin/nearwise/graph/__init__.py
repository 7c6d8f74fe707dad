"""The property graph in columnar form, the numbered snapshot that searches read, and changes to both."""
