"""The primary analysis: the mixed fits, their effects at one visit, and the steps that follow."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from lpcm._blas import one_blas_thread
from lpcm._errors import NotApplicable
from lpcm.data import Responses
from lpcm.fitting.core import Linear
from lpcm.fitting.estimates import core_of
from lpcm.fitting.restrictions import holm
from lpcm.mixed import MixedFit
from lpcm.mixed.core import MixedCore, estimate
from lpcm.mixed.margin import Unit, effects_in
from lpcm.mixed.specification import Specification

COLUMNS = [
    "term",
    "group",
    "time",
    "item",
    "estimate",
    "se",
    "df",
    "ci_low",
    "ci_high",
    "p",
    "p_holm",
]


@one_blas_thread
def mixed_fits(
    data: Responses, specification: Specification
) -> tuple[dict[str, MixedFit], dict[str, str]]:
    """The fits "mixed", of the trait, and "mmrm", of the total; and why one is missing."""
    fits, left_out = {}, {}
    for name, own in {"mixed": specification, "mmrm": specification.of_totals()}.items():
        try:
            if name == "mmrm" and own.options.traits == "item":
                raise NotApplicable("Each item is a trait of its own, so there is no total.")
            core = estimate(data, own)
        except NotApplicable as error:
            left_out[name] = str(error)
            continue
        if core.converged:
            fits[name] = MixedFit(core)
        else:
            left_out[name] = core.warnings[0]
    return fits, left_out


def effects_at(fit: MixedFit, t: int, unit: Unit) -> pd.DataFrame:
    """The effects of interest at a visit, with the errors that the fit's `inference` picks."""
    return effect_table(core_of(fit), *effects_in(core_of(fit), t, unit))


def primary_effects(fits: Mapping[str, MixedFit], t: int) -> pd.DataFrame:
    """Those of each model in each of its units."""
    wanted: list[tuple[str, Unit]] = [("mixed", "logits"), ("mixed", "points"), ("mmrm", "points")]
    frames = [
        effects_at(fits[name], t, unit).assign(model=name, unit=unit)
        for name, unit in wanted
        if name in fits
    ]
    columns = ["model", "unit", *COLUMNS]
    return (
        pd.concat(frames, ignore_index=True)[columns] if frames else pd.DataFrame(columns=columns)
    )


def margins(
    fits: Mapping[str, MixedFit], margin: float, better: Any, time: Hashable, alpha: float
) -> pd.DataFrame:
    """The non-inferiority test in points, at half the two-sided level, under each model whose total
    is the one that the margin refers to."""
    frames = {
        name: fit.noninferiority(margin, better=better, time=time, alpha=alpha / 2)
        for name, fit in fits.items()
        if name == "mixed" or same_totals(fits.get("mixed"), fit)
    }
    return pd.concat(frames, names=["model", None]).reset_index("model").reset_index(drop=True)


def same_totals(mixed: MixedFit | None, mmrm: MixedFit) -> bool:
    """Points are of the baseline's items for a trait, but of those at all visits for the MMRM."""
    pairs = zip(core_of(mixed or mmrm).parts, core_of(mmrm).parts, strict=True)
    return not any((one.outcome.items & ~other.outcome.items).any() for one, other in pairs)


def effect_table(core: MixedCore, described: pd.DataFrame, linear: Linear) -> pd.DataFrame:
    columns, kind = core.columns(linear, 0.05), core.inference
    return described.assign(
        estimate=linear.estimate,
        se=columns[f"se_{kind}"],
        df=getattr(linear, f"df_{kind}") + 0 * columns[f"se_{kind}"],
        ci_low=columns["ci_low"],
        ci_high=columns["ci_high"],
        p=columns[f"p_{kind}"],
        p_holm=holm(columns[f"p_{kind}"]),
    )
