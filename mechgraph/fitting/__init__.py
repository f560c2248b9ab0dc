"""Designs by optimisation: many starts side by side, each polished by Gauss and Newton's method."""
