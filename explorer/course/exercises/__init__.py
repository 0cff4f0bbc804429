"""How each exercise of the notebooks is judged."""
