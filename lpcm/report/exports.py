"""The tables of an analysis, and their export to Excel or CSV."""

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from lpcm._errors import DataError, LpcmError
from lpcm.hypotheses import Analysis
from lpcm.mixed import MixedFit
from lpcm.report.files import Target, as_path, check_writable, spare_inputs, write_whole
from lpcm.report.provenance import provenance, require_analysis, whole_conclusion
from lpcm.report.spreadsheets import csv_bytes, workbook_bytes

if TYPE_CHECKING:
    from lpcm.checks import Checks


def _notes(analysis: Analysis, checks: "Checks | None") -> pd.DataFrame:
    kinds = {
        "conclusion": whole_conclusion(analysis, checks),
        "note": analysis.notes,
        "advice": checks.advice if checks else (),
    }
    rows = [(kind, text) for kind, texts in kinds.items() for text in texts]
    return pd.DataFrame([*rows, *provenance(analysis).items()], columns=["kind", "text"])


def _models(analysis: Analysis, _: object) -> pd.DataFrame:
    columns = ["llf", "n_params", "nobs", "aic", "bic", "converged"]
    rows = [(name, *(getattr(fit, c) for c in columns)) for name, fit in analysis.fits.items()]
    return pd.DataFrame(rows, columns=["model", *columns])


def _all_effects(analysis: Analysis, _: object) -> pd.DataFrame:
    rows = [
        {"model": name, **row}
        for name, fit in analysis.fits.items()
        for row in fit.effects.to_dict("records")
    ]
    columns = list(dict.fromkeys(["model", *analysis.main_fit.effects, "p_holm"]))
    return pd.DataFrame(rows, columns=columns, dtype=object).astype(
        dict.fromkeys(columns[columns.index("estimate") :], float)
    )


def _absent(reason: str) -> pd.DataFrame:
    return pd.DataFrame({"note": [reason]})


def _given(table: pd.DataFrame | None, reason: str) -> pd.DataFrame:
    return _absent(reason) if table is None or table.empty else table


def _of_mixed(
    name: str, make: Callable[[MixedFit], pd.DataFrame]
) -> Callable[[Analysis, object], pd.DataFrame]:
    def table(analysis: Analysis, _: object) -> pd.DataFrame:
        fit = getattr(analysis, name)
        return make(fit) if fit else _absent(analysis.left_out[name])

    return table


def _subgroups(analysis: Analysis, _: object) -> pd.DataFrame:
    frames = {
        name: test.table.assign(p_interaction=test.pvalue)
        for name, test in analysis.subgroups.items()
        if test.table is not None
    }
    return (
        pd.concat(frames, names=["covariate", None]).reset_index("covariate")
        if frames
        else _absent(_UNASKED)
    )


_UNASKED = "This step was not asked for."
_OF_MIXED = "It needs the checks of a mixed fit."

# Always the same tables, so that a folder never keeps one from an earlier run.
TABLES: dict[str, Callable[[Analysis, "Checks | None"], pd.DataFrame]] = {
    "notes": _notes,
    "accounting": lambda analysis, _: analysis.main_fit.accounting,
    "tests": lambda analysis, _: analysis.tests,
    "effects": lambda analysis, _: analysis.main_fit.effects,
    "models": _models,
    "model_effects": _all_effects,
    "item_parameters": lambda analysis, _: analysis.main_fit.item_parameters,
    "person_estimates": lambda analysis, _: analysis.main_fit.person_estimates(),
    "person_change": lambda analysis, _: analysis.main_fit.person_change(),
    "checks": lambda _, checks: checks.table if checks else _absent("The checks were not run."),
    "observed": lambda analysis, _: analysis.observed,
    "dropout": lambda analysis, _: analysis.dropout,
    "primary_effects": lambda analysis, _: _given(
        analysis.primary_effects, "No mixed model applies."
    ),
    "mixed_effects": _of_mixed("mixed", lambda fit: fit.effects),
    "mixed_points": _of_mixed("mixed", MixedFit.score_effects),
    "mixed_means": _of_mixed("mixed", lambda fit: fit.means),
    "mixed_spread": _of_mixed("mixed", lambda fit: fit.spread),
    "mixed_person_change": _of_mixed("mixed", MixedFit.person_change),
    "mmrm_effects": _of_mixed("mmrm", lambda fit: fit.effects),
    "mmrm_means": _of_mixed("mmrm", lambda fit: fit.means),
    "sensitivity": lambda analysis, _: _given(
        analysis.sensitivity,
        analysis.left_out.get("sensitivity", "It needs a mixed model, and over 3% missing."),
    ),
    "noninferiority": lambda analysis, _: _given(analysis.noninferiority, _UNASKED),
    "subgroups": _subgroups,
    "responders": lambda analysis, _: _given(
        analysis.responders.table if analysis.responders else None, _UNASKED
    ),
    "baseline_items": lambda analysis, _: _given(
        analysis.baseline.table if analysis.baseline else None,
        "There are no groups' items to compare.",
    ),
    "impact": lambda _, checks: _given(checks.impact if checks else None, _OF_MIXED),
    "findings": lambda _, checks: _given(checks.findings if checks else None, _OF_MIXED),
}


def tables(analysis: Analysis, *, checks: "Checks | None" = None) -> dict[str, pd.DataFrame]:
    """An analysis's tables, by name. One that does not apply holds a note that says why."""
    require_analysis(analysis, checks)
    found = {}
    for name, make in TABLES.items():
        try:
            found[name] = make(analysis, checks)
        except LpcmError as error:
            found[name] = _absent(str(error))
    return found


def write_tables(
    source: Analysis | Mapping[str, pd.DataFrame], path: Target, *, checks: "Checks | None" = None
) -> Path:
    """Write tables to a workbook, or as CSV files in a folder, and return the path.

    Args:
        source: An analysis, for its `tables`; or any DataFrames by name.
        path: A name that ends in .xlsx, or else a folder, which is created if need be.
        checks: The result of `lpcm.checks.run`, to go with an analysis.
    """
    if isinstance(source, Mapping):
        _check_tables(source, checks)
        targets = table_paths(path, source)
        frames = {name: _flat(frame) for name, frame in source.items()}
    else:
        require_analysis(source, checks)
        spare_inputs(targets := table_paths(path), source.data)
        frames = tables(source, checks=checks)
    if _is_workbook(place := as_path(path)):
        write_whole({place: workbook_bytes(frames)})
    else:
        contents = dict(zip(targets, map(csv_bytes, frames.values()), strict=True))
        place.mkdir(exist_ok=True)
        write_whole(contents)
    return place


def table_paths(path: Target, names: Iterable[str] = TABLES) -> list[Path]:
    """The files that `write_tables` would write. A place that cannot take them is refused."""
    place = as_path(path)
    targets = [place] if _is_workbook(place) else [place / f"{name}.csv" for name in names]
    is_folder = place.is_dir()
    looks_like_file = place.exists() or re.fullmatch(r"\.[A-Za-z]{2,7}", place.suffix)
    if not (_is_workbook(place) or is_folder) and looks_like_file:
        raise DataError(
            f"Cannot write several tables to {place}. Give a name that ends in .xlsx, or a folder "
            "for CSV files."
        )
    for target in targets if is_folder else [place]:
        check_writable(target)
    return targets


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def _check_tables(frames: Mapping[str, pd.DataFrame], checks: "Checks | None") -> None:
    if checks is not None:
        raise DataError("checks= goes with an analysis. Add checks.table to your tables instead.")
    if not frames or len({str(name).casefold() for name in frames}) < len(frames):
        raise DataError("Give one table or more, with names that differ in more than their case.")
    for name, frame in frames.items():
        if not (isinstance(name, str) and re.fullmatch(r"\w[\w -]{0,30}", name)):
            raise DataError(
                f"{name!r} cannot name a sheet or a file. Use up to 31 letters, digits, spaces, "
                "hyphens and underscores."
            )
        if not isinstance(frame, pd.DataFrame | pd.Series):
            raise DataError(f"The table {name} is a {type(frame).__name__}. Give a DataFrame.")


def _flat(frame: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """The index as columns, unless it only numbers the rows."""
    numbering = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    return pd.DataFrame(frame).reset_index(drop=numbering, allow_duplicates=True)
