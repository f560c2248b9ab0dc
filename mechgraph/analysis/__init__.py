"""Questions asked of a mechanism: its start, its motion, and what follows from their derivatives."""
