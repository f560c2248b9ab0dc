"""From a model to parts that can be made: bodies, the layers that they stack in, and their outlines."""
