"""The residual, the solvers for groups of links, derivatives, and curve following.

Inside this package, lengths are in units of the mechanism's size. Coordinates run along an array's first axis and
poses along its last, which is the order that compiles to vector instructions.
"""
