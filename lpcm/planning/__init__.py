"""Simulate a trial, and work out its power and size."""

from lpcm.planning.api import detectable_effect, power, sample_size
from lpcm.planning.result import Power
from lpcm.planning.simulation import simulate
from lpcm.planning.widowitz import widowitz_stand_in

__all__ = ["Power", "detectable_effect", "power", "sample_size", "simulate", "widowitz_stand_in"]
