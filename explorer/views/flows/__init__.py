"""The views of a flow. `registry.py` lists them."""
