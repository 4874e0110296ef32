"""Results as strict JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lpcm._version import __version__
from lpcm.hypotheses import Analysis

FORMAT_VERSION = 1


def to_json(analysis: Analysis) -> str:
    """An analysis as JSON. A missing number is null, and an infinite one is "inf" or "-inf"."""
    data = analysis.data
    models = {
        name: {
            "llf": fit.llf,
            "n_params": fit.n_params,
            "nobs": fit.nobs,
            "converged": fit.converged,
            "effects": fit.effects,
            "notes": fit.notes,
        }
        for name, fit in analysis.fits.items()
    }
    notes = [test.notes for test in analysis.results.values()]
    described = {
        "items": data.items,
        "times": data.times,
        "groups": data.groups,
        "doses": list(data.doses),
        "categories": data.categories,
        "accounting": analysis.main_fit.accounting,
        "source": data.source,
    }
    return document(
        data=described,
        options=analysis.options,
        models=models,
        tests=analysis.tests.assign(notes=notes),
        left_out=analysis.left_out,
        conclusion=analysis.conclusion,
        notes=analysis.notes,
    )


def document(**content: Any) -> str:
    """A versioned JSON document. Tables become lists of records."""
    whole = {"format_version": FORMAT_VERSION, "lpcm_version": __version__, **content}
    return json.dumps(_plain(whole), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, str | int | float | None) else str(value)
