"""Loops, mobility and the order of solving. Depends on topology, never on dimensions."""
