"""What a mixed model is asked to be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal, Self, get_args

import numpy as np

from lpcm._errors import DesignError, check_choice
from lpcm._labels import labelled
from lpcm.design.layout import EFFECTS
from lpcm.design.options import Options
from lpcm.fitting.extensions import Free
from lpcm.fitting.settings import Settings
from lpcm.fitting.subgroups import Split

Scale = Literal["trait", "score"]
Structure = Literal["by_group", "pooled", "structured"]
Kind = Literal["numeric", "categorical"]
Adjust = str | Sequence[str] | Mapping[str, Kind | None]

MIN_ANSWERED = 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Specification:
    """The arguments of `lpcm.mixed.fit`, which describes them; and any subgroups to fit apart."""

    options: Options
    settings: Settings
    randomized: bool = False
    adjust: Adjust = ()
    scale: Scale = "trait"
    covariance: Structure | None = None
    free: Free | None = None
    min_answered: float = MIN_ANSWERED
    subgroups: Split | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.randomized, np.bool_):
            check_choice("randomized", self.randomized, [False, True])
        object.__setattr__(self, "randomized", bool(self.randomized))
        object.__setattr__(self, "free", labelled(self.free, "free="))
        check_choice("scale", self.scale, get_args(Scale))
        check_choice("covariance", self.covariance, [*get_args(Structure), None])
        check_share(self.min_answered)
        for term in EFFECTS:
            scope = getattr(self.options, term)
            if scope not in ("common", "none", self.options.traits):
                raise DesignError(
                    f"In the mixed model, {term}= is 'common' or 'none': a trait moves all its "
                    "items alike. Give subscales as traits=, or let single items move with free=."
                )
        of_items = {"thresholds", "features"} & set(self.options.changed())
        if self.scale == "score" and (of_items or self.free):
            raise DesignError(
                f"scale='score' has no item parameters, so {min(of_items, default='free')}= cannot "
                "apply. Leave it out."
            )

    def of_totals(self) -> Self:
        """The conventional MMRM beside this model: no items, and model-based unless clustered."""
        options = replace(self.options, thresholds="partial_credit", features=None, fixed=None)
        settings = self.settings
        settings = settings if settings.cluster else replace(settings, inference="model")
        return replace(self, scale="score", options=options, free=None, settings=settings)


def check_share(min_answered: object) -> None:
    if not isinstance(min_answered, Real) or not 0 <= float(min_answered) <= 1:
        raise DesignError(f"min_answered={min_answered!r} must be a share from 0 to 1.")
