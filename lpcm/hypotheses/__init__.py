"""Tests between fits, the chain of models, and resampling."""

from lpcm.hypotheses.analysis import Analysis
from lpcm.hypotheses.api import analyze
from lpcm.hypotheses.comparison import compare
from lpcm.hypotheses.randomization import randomization_test
from lpcm.hypotheses.resampling import Bootstrap, bootstrap
from lpcm.hypotheses.response_rates import responders

__all__ = [
    "Analysis",
    "Bootstrap",
    "analyze",
    "bootstrap",
    "compare",
    "randomization_test",
    "responders",
]
