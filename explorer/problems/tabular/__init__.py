"""From tables of edges and nodes, whatever file or library they came from, to a graph."""
