"""Solvers for flow problems."""
