"""Find/Near queries, after Goldman et al., "Proximity Search in Databases"."""
