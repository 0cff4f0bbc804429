"""One visitor's state on one page. Nothing here knows of Panel."""
