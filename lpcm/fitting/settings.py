"""How a model is fitted, as against what it says."""

from dataclasses import dataclass
from numbers import Integral
from typing import get_args

from lpcm._errors import DesignError, check_choice
from lpcm.cml.likelihood import ALGORITHMS
from lpcm.cml.solver import MAX_ITER
from lpcm.fitting.hypothesis_test import Inference


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of `lpcm.fit` that leave the model as it is."""

    inference: Inference = "robust"
    cluster: str | None = None
    algorithm: str = "summation"
    max_iter: int = MAX_ITER

    def __post_init__(self) -> None:
        check_choice("inference", self.inference, get_args(Inference))
        check_choice("algorithm", self.algorithm, ALGORITHMS)
        if not isinstance(self.max_iter, Integral) or self.max_iter < 0:
            raise DesignError(f"max_iter={self.max_iter!r} must be a whole number, 0 or more.")
