"""Kernels on a plan's pairs: the search for those that matter, softmin, sparsemax and Newton's system."""
