"""Runs in time: the worker that computes them, the tapes that hold them, and the player."""
