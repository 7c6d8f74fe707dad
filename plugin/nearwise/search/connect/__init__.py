"""Connection search: the small trees that hold a match for every keyword."""
