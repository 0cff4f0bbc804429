"""The Couplings page."""
