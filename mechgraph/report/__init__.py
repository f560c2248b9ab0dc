"""Results as JSON, text, tables and figures, in degrees."""
