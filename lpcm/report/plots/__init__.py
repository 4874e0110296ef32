"""Plots on matplotlib axes. Nothing here writes a file."""
