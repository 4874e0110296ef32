"""Simulate a trial, and work out its power and size."""

from lpcm.planning.simulation import simulate
from lpcm.planning.widowitz import widowitz_stand_in

__all__ = ["simulate", "widowitz_stand_in"]
