"""What `auto` adds to the papers: over-relaxed sweeps, and when to leave them for Newton's method."""
