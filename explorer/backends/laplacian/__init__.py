"""Linear systems in a graph's Laplacian: orderings, factors and conjugate gradients."""
