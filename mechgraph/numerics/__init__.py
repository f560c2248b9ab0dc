"""Numerical methods, each written once. They know nothing of mechanisms."""
