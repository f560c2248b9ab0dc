"""The editor: a server that holds the solver, and in `web` a page that holds only the model."""
