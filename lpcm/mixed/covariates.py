"""Baseline covariates as centred columns."""

from collections.abc import Mapping
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from lpcm._errors import DataError, DesignError, check_choice, listing
from lpcm._labels import labelled
from lpcm.data import Responses
from lpcm.fitting.model import person_levels
from lpcm.fitting.subgroups import MAX_LEVELS
from lpcm.fitting.variables import covariate
from lpcm.mixed.specification import Adjust, Kind


class Columns(NamedTuple):
    """Persons × columns, each with its label and the covariate that it comes from."""

    values: np.ndarray
    labels: list[str]
    sources: list[str]
    notes: list[str]


def requested(data: Responses, adjust: Adjust, cluster: str | None) -> dict[str, Kind]:
    """Each covariate's kind. One that cannot serve is refused."""
    names = [adjust] if isinstance(adjust, str) else () if adjust is None else adjust
    if not pd.api.types.is_list_like(names):
        raise DesignError(f"adjust={adjust!r} must list covariates, as in adjust=['site'].")
    if isinstance(names, pd.Series) and not pd.api.types.is_integer_dtype(names.index):
        names = labelled(names, "adjust=")
    given = dict(names) if isinstance(names, Mapping) else dict.fromkeys(names)
    kinds: dict[str, Kind] = {}
    for spelling, kind in given.items():
        check_choice(f"adjust[{spelling!r}]", kind, [*get_args(Kind), None])
        _, levels = person_levels(data, spelling, "adjust=")
        if (name := covariate(data, spelling)) is None:
            raise DesignError(f"adjust= names {spelling!r}, the groups themselves. Leave it out.")
        values = data.covariates[name]
        numbers = pd.api.types.is_numeric_dtype(values)
        if kind == "numeric" and not numbers:
            raise DataError(
                f"{name!r} holds {levels[-1]!r}, so it cannot be adjusted for as a number."
            )
        if numbers and not np.isfinite(values.to_numpy(float)).all():
            raise DataError(
                f"{name!r} holds an infinite value, and adjust= needs numbers. Mend it."
            )
        codes = numbers and len(levels) <= MAX_LEVELS and not (values.to_numpy(float) % 1).any()
        kinds[name] = kind or (
            "numeric"
            if numbers and not codes and name != covariate(data, cluster)
            else "categorical"
        )
        if kinds[name] == "categorical" and len(levels) > data.weights.sum() / 2:
            raise DesignError(
                f"{name!r} has {len(levels)} levels, too many to adjust for among "
                f"{data.weights.sum():g} persons. Merge them, or make it a number."
            )
    return kinds


def columns(data: Responses, kinds: Mapping[str, Kind], informed: list[np.ndarray]) -> Columns:
    """A level needs a person from each of the sets `informed`, or it joins the commonest level."""
    found: list[tuple[np.ndarray, str, str]] = []
    notes = []
    for name, kind in kinds.items():
        codes, levels = person_levels(data, name, "adjust=")
        if len(levels) < 2:
            notes.append(f"Everybody has the same {name}, so there is nothing to adjust for.")
        elif kind == "numeric":
            values = data.covariates[name].to_numpy(float)
            found.append((values, str(name), name))
            if not (values % 1).any():
                notes.append(
                    f"{name} is adjusted for as a number. If its {len(levels)} values are codes, "
                    f"give adjust={{{name!r}: 'categorical'}}."
                )
        else:
            sizes = np.min([np.bincount(codes, data.weights * own) for own in informed], axis=0)
            if (empty := np.flatnonzero(sizes == 0)).size:
                codes = np.where(sizes[codes] == 0, sizes.argmax(), codes)
                notes.append(
                    f"For the adjustment, {name} {listing(levels[j] for j in empty)} counts as "
                    f"{levels[sizes.argmax()]}: nobody there has scores that could measure change."
                )
            found += [(codes == j, f"{name}={levels[j]}", name) for j in np.unique(codes)[1:]]
    values = np.array([column for column, *_ in found], float).reshape(-1, len(data.weights)).T
    centred = values - data.weights @ values / data.weights.sum()
    return Columns(centred, [label for _, label, _ in found], [name for *_, name in found], notes)
