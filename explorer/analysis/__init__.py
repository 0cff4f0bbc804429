"""What can be learnt from an answer."""
