"""Reading and writing, one format a file."""
