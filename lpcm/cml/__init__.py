"""Conditional maximum likelihood on plain arrays. Names follow Fischer & Ponocny (1994)."""
