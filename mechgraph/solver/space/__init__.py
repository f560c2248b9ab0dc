"""The residual in space: frames, closures, their constants, and their polynomial family."""
