"""Live tuning in a browser."""
