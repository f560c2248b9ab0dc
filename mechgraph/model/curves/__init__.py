"""Curves on links: read from expressions, points, lines, arcs and drawings, and evaluated to any order."""
