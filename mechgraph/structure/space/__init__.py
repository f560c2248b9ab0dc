"""A topology in space as a tree of frames, the closures of its loops, and the order of solving them."""
