"""The few kernels that the solvers stand on."""
