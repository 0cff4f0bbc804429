"""Time us and each peer in the same run. See docs/performance.md."""
