"""Tables, and the graph that they make once their roles are known. Nothing here guesses."""
