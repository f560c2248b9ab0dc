"""What the user said: immutable, validated, saved and loaded. Imports without JAX."""
