"""Responses and a weight array → a labelled fit."""

from lpcm.fitting.api import fit
from lpcm.fitting.hypothesis_test import HypothesisTest
from lpcm.fitting.result import Fit

__all__ = ["Fit", "HypothesisTest", "fit"]
