"""The ways to set runs side by side, one a file. `registry.py` lists them."""
