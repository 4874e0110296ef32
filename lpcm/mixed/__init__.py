"""The mixed model: the same items and effects, and a change of their own for each person."""

from lpcm.mixed.api import fit
from lpcm.mixed.result import MixedFit

__all__ = ["MixedFit", "fit"]
