"""What a model with three coordinates has of its own: solid links, the pairs between them, and its kinds of joint."""
