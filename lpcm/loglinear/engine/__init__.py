"""Sums over all response patterns, and their likelihood, on plain arrays."""
