"""The Panel app: per-visitor state, the worker, the editors and the pages."""
