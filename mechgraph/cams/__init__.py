"""Cam design: from a law of motion and a follower to the smallest cam, as an ordinary model."""
