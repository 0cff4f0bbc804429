"""Solvers for couplings, barycenters and gradient flows."""
