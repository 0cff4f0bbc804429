"""What is asked: validated, immutable problems, with their generators and presets."""
