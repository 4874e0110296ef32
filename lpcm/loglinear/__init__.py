"""Loglinear Rasch models: those of Kelderman, of Tjur, and of Mellenbergh & Vijn."""

from lpcm.loglinear.api import fit
from lpcm.loglinear.dimensions import compare_scores
from lpcm.loglinear.logit import LogitFit, logit_model
from lpcm.loglinear.result import LoglinearFit
from lpcm.loglinear.screening import screen

__all__ = ["LogitFit", "LoglinearFit", "compare_scores", "fit", "logit_model", "screen"]
