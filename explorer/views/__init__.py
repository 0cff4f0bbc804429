"""State in, picture out. The app, the notebooks and the exports all draw the same pictures."""
