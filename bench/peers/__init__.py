"""What the worker is timed against. Each is a script, so that it can have its own environment."""
