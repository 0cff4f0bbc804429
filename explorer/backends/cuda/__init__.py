"""The CuPy back end. Each module launches the kernels of the `.cu` file beside it."""
