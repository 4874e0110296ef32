"""Does the misfit matter? The primary effect under each remedy that a failed check suggests."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lpcm._errors import LpcmError, listing
from lpcm._progress import stage
from lpcm._text import count, p_phrase
from lpcm.data import Responses
from lpcm.design.labelled import at_time
from lpcm.design.layout import bracketed
from lpcm.design.options import item_sets
from lpcm.hypotheses.primary import effects_at
from lpcm.hypotheses.wording.phrases import arm
from lpcm.mixed import MixedFit
from lpcm.mixed.core import MixedCore, estimate
from lpcm.mixed.course import spread
from lpcm.mixed.specification import Specification

AS_FITTED, SUM_SCORE = "As fitted", "Sum score (MMRM)"
_NUMBERS = ["logits", "points", "sds", "ci_low", "ci_high", "p", "p_holm"]
_KEPT = 0.7  # an effect that keeps this share of its size has lost only precision


class Remedy(NamedTuple):
    """Another analysis: with its items freed `by` some factors, or else with `kept` items alone."""

    name: str
    items: Sequence[str] = ()
    by: Sequence[str] = ()
    kept: Sequence[str] | None = None


def left_out(data: Responses, items: Sequence[str]) -> Remedy:
    return Remedy(
        f"Without {listing(items, 4)}", items, kept=[i for i in data.items if i not in items]
    )


def impact(core: MixedCore, remedies: Iterable[Remedy], t: int, alpha: float) -> pd.DataFrame:
    """A row for each analysis and effect. Intervals are in logits; the sum score's, in points."""
    fitted = _effects(core, t)
    frames = [fitted.assign(analysis=AS_FITTED, items="", note="")]
    distinct = {(frozenset(r.items), tuple(r.by)): r for r in remedies if r.items}
    for remedy in [*distinct.values(), Remedy(SUM_SCORE)]:
        try:
            with stage(remedy.name):
                other = estimate(*_remedied(core, remedy))
            other.require_convergence()
            found = _effects(other, t).assign(note="")
        except LpcmError as error:
            found = fitted.assign(**dict.fromkeys(_NUMBERS, np.nan), note=str(error))
        frames.append(found.assign(analysis=remedy.name, items=", ".join(remedy.items)))
    table = pd.concat(frames, ignore_index=True)
    verdicts = np.sign(table["sds"]) * (table["p_holm"] < alpha) + 0 * table["p_holm"]
    keys = list(zip(table["group"], table["item"], strict=True))
    original = dict(zip(keys[: len(fitted)], verdicts, strict=False))
    holds = [
        None if np.isnan(x + original.get(key, np.nan)) else bool(x == original[key])
        for key, x in zip(keys, verdicts, strict=True)
    ]
    columns = ["analysis", "items", "term", "group", "time", "item", *_NUMBERS, "holds", "note"]
    return table.assign(holds=pd.Series(holds, dtype=object))[columns]


def _remedied(core: MixedCore, remedy: Remedy) -> tuple[Responses, Specification]:
    data, specification = core.data, core.steps.settled
    options, free = specification.options, dict(specification.free or {})
    if remedy.by:
        for item in remedy.items:
            own = free.get(item, [])
            free[item] = list(
                dict.fromkeys([*([own] if isinstance(own, str) else own), *remedy.by])
            )
        return data, replace(specification, free=free)
    if (kept := remedy.kept) is None:
        return data, replace(specification.of_totals(), covariance=None)
    gone = [item for item in data.items if item not in kept]
    anchors = {bracketed("location", item) for item in gone}
    anchors |= {
        bracketed("beta", item, h) for item in gone for h in range(len(data.categories[item]))
    }
    options = replace(
        options, fixed={k: x for k, x in (options.fixed or {}).items() if k not in anchors} or None
    )
    if isinstance(options.traits, Mapping):
        sets = {
            name: [data.items[i] for i in members if data.items[i] in kept]
            for name, members in item_sets("traits", options.traits, data.items).items()
        }
        scopes: dict[str, Any] = {
            term: "common"
            for term in ("trend", "treatment")
            if isinstance(getattr(options, term), Mapping)
        }
        options = replace(
            options, traits={str(k): own for k, own in sets.items() if len(own)}, **scopes
        )
    fewer = replace(
        data,
        scores=data.scores.take([data.items.index(item) for item in kept], axis=2),
        items=tuple(kept),
        categories={item: data.categories[item] for item in kept},
    )
    return fewer, replace(
        specification, options=options, free={i: by for i, by in free.items() if i in kept}
    )


def _effects(core: MixedCore, t: int) -> pd.DataFrame:
    fit, sds = MixedFit(core), spread(core)
    points = effects_at(fit, t, "points")
    table = effects_at(fit, t, "logits") if core.items else points
    sds = sds[at_time(sds, core.data.times[t])]
    variance = (sds["sd"] ** 2).groupby(sds.get("trait", np.zeros(len(sds))), sort=False).mean()
    sd = np.sqrt(variance.to_numpy()).repeat(len(table) // len(variance))
    return table.assign(
        logits=table["estimate"] if core.items else np.nan,
        points=points["estimate"],
        sds=table["estimate"] / np.where(sd > 1e-3, sd, np.nan),
    )


def conclusion(table: pd.DataFrame, failed: Sequence[str]) -> str:
    """Whether the verdict holds under every remedy, or which one overturns it."""
    fitted, others = (table[(table["analysis"] == AS_FITTED) == x] for x in (True, False))
    start = f"{count(len(failed), 'model check')} failed" if failed else "No model check failed"
    if fitted["p_holm"].isna().all():
        return f"{start}, and there is no primary verdict to put to the test."
    tried = others.dropna(subset="holds")
    names = list(dict.fromkeys(tried["analysis"]))
    untried = list(dict.fromkeys(others["analysis"][~others["analysis"].isin(names)]))
    lacking = f" ({listing(map(repr, untried), 2)} could not be fitted)" * bool(untried)
    if not names:
        return f"{start}, and no other analysis gives a verdict{lacking}."
    overturned = tried[~tried["holds"].astype(bool)]
    if overturned.empty:
        under = (
            "on the sum score"
            if names == [SUM_SCORE]
            else f"under all {len(names)} other analyses that they call for"
        )
        return f"{start}{', but' if failed else ', and'} the verdict holds {under}{lacking}."
    sizes = {(row.group, row.item): row.sds for row in fitted.itertuples()}
    before = np.array([sizes[row.group, row.item] for row in overturned.itertuples()])
    at = np.abs(overturned["sds"].to_numpy() - before).argmax()
    row, was = overturned.iloc[at], before[at]
    whose = f" for {arm(row.group)}" * (fitted["group"].nunique() > 1)
    more = overturned["analysis"].nunique() - 1
    steady = min(abs(row.sds), abs(was)) > _KEPT * max(abs(row.sds), abs(was)) and row.sds * was > 0
    return (
        f'{start}, and the verdict{whose} is overturned by the analysis "{row.analysis}"'
        f"{f' (and by {more} more)' * bool(more)}, in which the effect is {row.sds:+.2f} "
        f"SDs ({p_phrase(row.p_holm)}) against {was:+.2f} as fitted"
        f"{', so its size changes little' * bool(steady)}."
    )
