"""Pictures with axes: of a run, of the regularisation path, and of several answers."""
