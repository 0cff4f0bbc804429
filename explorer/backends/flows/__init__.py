"""Kernels on a graph's arcs: sums, Flow-Sinkhorn's step, the network simplex and maximum flow."""
