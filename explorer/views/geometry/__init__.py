"""The two pictures of a tiny problem, for flows and couplings alike: its polygon, and its dual."""
