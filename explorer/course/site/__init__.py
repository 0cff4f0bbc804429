"""The course as a static site: the executed notebooks, and the lessons over precomputed answers."""
