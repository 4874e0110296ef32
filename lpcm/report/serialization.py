"""Results as strict JSON."""

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lpcm._version import __version__
from lpcm.fitting import HypothesisTest
from lpcm.hypotheses import Analysis
from lpcm.mixed import MixedFit
from lpcm.report.provenance import main_model, require_analysis, whole_conclusion

if TYPE_CHECKING:
    from lpcm.checks import Checks

FORMAT_VERSION = 1
_AS_THEY_ARE = (
    "primary",
    "primary_effects",
    "observed",
    "dropout",
    "sensitivity",
    "tipping_point",
    "noninferiority",
)


def to_json(analysis: Analysis, *, checks: "Checks | None" = None) -> str:
    """An analysis as JSON. A missing number is null, and an infinite one is "inf" or "-inf".

    `checks` adds the result of `lpcm.checks.run`.
    """
    require_analysis(analysis, checks)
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
        main_model=main_model(analysis),
        tests=analysis.tests.assign(notes=notes),
        left_out=analysis.left_out,
        conclusion=whole_conclusion(analysis, checks),
        notes=analysis.notes,
        checks=checks and _checks(checks),
        mixed=analysis.mixed and _mixed(analysis.mixed),
        mmrm=analysis.mmrm and _mixed(analysis.mmrm),
        baseline=_test(analysis.baseline),
        own_baselines=analysis.own_baselines and {"effects": analysis.own_baselines.effects},
        own_baseline_tests=[
            {"null": null, "alternative": alternative, **_test(test)}
            for (null, alternative), test in analysis.own_baseline_results.items()
        ],
        subgroups={name: _test(test) for name, test in analysis.subgroups.items()},
        responders=_test(analysis.responders),
        **{name: getattr(analysis, name) for name in _AS_THEY_ARE},
    )


def _checks(checks: "Checks") -> dict[str, Any]:
    rows = checks.table.to_dict("records")
    for row in rows:
        test = checks.results.get(row["check"])
        row.update(df=test and test.df, notes=test.notes if test else ())
    names = ("failed", "advice", "findings", "impact", "conclusion")
    return {"alpha": checks.alpha, "tests": rows} | {name: getattr(checks, name) for name in names}


def _mixed(fit: MixedFit) -> dict[str, Any]:
    names = (
        "scale",
        "covariance",
        "randomized",
        "inference",
        "llf",
        "n_params",
        "nobs",
        "converged",
    )
    found = {name: getattr(fit, name) for name in (*names, "effects", "means", "spread", "notes")}
    return found | {"score_effects": fit.score_effects()}


def _test(test: HypothesisTest | None) -> Any:
    names = ("name", "statistic", "df", "p_model", "p_robust", "notes", "table")
    return test and {name: getattr(test, name) for name in names}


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
