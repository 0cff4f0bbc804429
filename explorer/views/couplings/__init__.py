"""The views of couplings, barycenters and gradient flows. `registry.py` lists them."""
