"""Running small numerical kernels quickly through JAX. Knows nothing of mechanisms."""
