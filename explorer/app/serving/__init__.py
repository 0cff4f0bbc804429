"""The whole app, for a server or a notebook."""
