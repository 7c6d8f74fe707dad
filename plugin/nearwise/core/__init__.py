"""Arrays, kernels and parallel work: what every layer above is built from."""
