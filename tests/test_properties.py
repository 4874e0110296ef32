"""Where features meet: what must not change a result changes none, in any function of a fit."""

import inspect
import re
from functools import cache, cached_property
from typing import NamedTuple

import changing
import numpy as np
import pandas as pd
import pytest

import lpcm
from lpcm import checks

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")

FEATURES = ("weights", "clusters", "doses", "blanks", "traits", "unused", "infinite", "dropout")
# Every pair of features is on together in some trial, and each is on without the other.
TRIALS = ("11110000", "10001110", "01001101", "00101011", "00010111", "11100011", "01011010")
TRIALS += ("10110101",)


class Names(NamedTuple):
    items: tuple = tuple(f"q{i}" for i in range(1, 7))
    times: tuple = (0, 1, 2)
    groups: tuple = (0, 1, 2)
    sex: str = "sex"
    site: str = "site"
    dose: str = "dose"
    traits: tuple = ("a", "b")


ODD = Names(
    items=("a, b", "a", "a[1]", "<i>", "1", "$x^$"),
    times=("day 1", "day 1, later", "0"),
    groups=("none", "10 mg", "10 mg, twice daily"),
    sex="score",
    site="trend",
    dose="mg, total",
    traits=("z", "z, y"),
)


class Study:
    """A simulated trial with some features, told in one of several ways."""

    def __init__(self, flags, seed, way="plain"):
        self.has = {name for name, flag in zip(FEATURES, flags, strict=True) if flag == "1"}
        self.way, self.seed = way, seed
        self.names = ODD if way == "retold" else Names()
        self.mapping = pd.Series if way == "retold" else dict

    def frame(self):
        rng, has = np.random.default_rng(self.seed), self.has
        rest = {"blanks": 0.05 * ("blanks" in has), "dropout": 0.25 * ("dropout" in has)}
        frame = changing.frame(
            self.seed, persons=72, visits=3, arms="1:1:1", items=6, effect=-0.6, **rest
        )
        own = frame["person"].to_numpy()
        frame["site"], frame["sex"] = own // 3, (rng.random(72) < 0.4)[own] * 1
        frame["dose"] = (frame["group"] > 0) * frame["time"] * rng.choice([0.5, 1.0], 72)[own]
        frame["w"] = rng.integers(1, 4, 72)[own] if "weights" in has else 1
        if "unused" in has:
            frame["q2"], frame["q6"] = frame["q2"].replace(1, 2), frame["q6"].replace(3, 2)
        if "infinite" in has:
            frame.loc[(frame["group"] == 2) & (frame["time"] == 2), list(Names().items)] *= 0
        if self.way == "repeated":
            frame = frame.loc[frame.index.repeat(frame["w"])]
            frame["person"] = 3 * frame["person"] + frame.groupby(level=0).cumcount()
        return frame.sample(frac=1, random_state=1) if self.way == "retold" else frame

    @cached_property
    def data(self):
        n, frame = self.names, self.frame()
        frame["time"] = [n.times[t] for t in frame["time"]]
        frame["group"] = [n.groups[g] for g in frame["group"]]
        columns = dict(zip(Names().items, n.items, strict=True))
        frame = frame.rename(columns=columns | {"sex": n.sex, "site": n.site, "dose": n.dose})
        frame["group"] = pd.Categorical(frame["group"], n.groups, ordered=True)
        return lpcm.read(
            frame,
            person="person",
            time="time",
            times=n.times,
            group="group",
            items=list(n.items),
            covariates=[n.sex, n.site],
            doses=n.dose if "doses" in self.has else None,
            weights="w" if "weights" in self.has and self.way != "repeated" else None,
            categories=range(4) if self.way == "retold" else None,
            reverse=list(n.items) if self.way == "reversed" else None,
        )

    @cached_property
    def options(self):
        n = self.names
        options = {"cluster": n.site} if "clusters" in self.has else {}
        if "traits" in self.has:
            sets = {n.traits[0]: list(n.items[:3]), n.traits[1]: list(n.items[3:])}
            options["traits"] = self.mapping(sets)
        return options

    def fit(self, kind, **more):
        if kind == "paper":
            return lpcm.fit(self.data, **self.options | more)
        return lpcm.mixed.fit(self.data, True, [self.names.sex], kind, **self.options | more)

    def backwards(self, labels, values):
        return self.mapping(dict(zip(labels[::-1], values[::-1], strict=True)))


def effects(fit):
    return [name for name in fit.params.index if name.startswith(("trend", "treatment"))]


def uses(study, kind, fit):
    """Each public use of a fit, by its name."""
    n, better = study.names, "higher" if study.way == "reversed" else "lower"
    sign, few = -1 if study.way == "reversed" else 1, {"seed": 1, "n_jobs": 1, "progress": False}
    linear = {"trend_shape": "linear", "time_values": study.backwards(n.times, (0, 1, 4))}
    found = {
        "effects": lambda: fit.effects,
        "linear": lambda: study.fit(kind, **linear).effects,
        "contrast": lambda: fit.contrast(study.backwards(effects(fit)[:3:2], (1, -2))),
        "wald_test": lambda: fit.wald_test(effects(fit)[:3:2]),
        "compare": lambda: lpcm.compare(study.fit(kind, treatment="none"), fit),
        "bootstrap": lambda: lpcm.bootstrap(fit, replications=3, **few).table.loc[
            effects(fit), ["estimate"]
        ],
        "randomization_test": lambda: lpcm.randomization_test(fit, replications=2, **few).statistic,
        "score_effects": fit.score_effects,
        "conf_int": lambda: fit.conf_int().loc[effects(fit)].diff(axis=1).iloc[:, 1],
        "summary": lambda: fit.nobs if str(fit.summary()) else None,
        "reliability": fit.reliability,
        "score_table": fit.score_table,
        "test_information": fit.test_information,
        "person_estimates": fit.person_estimates,
        "person_change": fit.person_change,
        "run": lambda: checks.run(fit, covariates=[n.sex], replications=0),
        "andersen": lambda: checks.andersen(fit, n.sex),
        "dif": lambda: checks.dif(fit, n.sex),
        "item_fit": lambda: checks.item_fit(fit),
        "martin_lof": lambda: checks.martin_lof(fit, "time", replications=0),
        "response_shift": lambda: checks.response_shift(fit),
        "response_style": lambda: checks.response_style(fit),
        "threshold_order": lambda: checks.threshold_order(fit),
        "tjur_pair": lambda: checks.tjur_pair(fit, n.items[:2], replications=0),
        "tjur_subset": lambda: checks.tjur_subset(fit, n.items[:3], replications=0),
        "tjur_triple": lambda: checks.tjur_triple(fit, n.items[:3], replications=0),
        "tjur_two_by_two": lambda: checks.tjur_two_by_two(
            fit, n.items[:2], n.items[2], replications=0
        ),
    }
    if kind == "paper":
        return found
    delta = study.backwards(n.groups[1:], (0.5 * sign, -sign))
    return found | {
        "means": lambda: fit.means,
        "spread": lambda: fit.spread,
        "sensitivity": lambda: fit.sensitivity("jump_to_reference", delta),
        "tipping_point": lambda: sign * fit.tipping_point(group=n.groups[1], time=n.times[1]),
        "subgroups": lambda: fit.subgroups(n.sex, n.times[1]),
        "noninferiority": lambda: fit.noninferiority(1, better=better).filter(regex="^p"),
    }


def numbers(result):
    """As a dict of arrays; or the name of the error that refused."""
    try:
        result = result()
    except lpcm.LpcmError as error:
        return type(error).__name__
    if isinstance(result, lpcm.HypothesisTest):
        result = [result.statistic, result.df, result.p_model, result.p_robust]
    if isinstance(result, checks.Checks):
        result = result.table
    if not isinstance(result, pd.DataFrame):
        return {"value": np.atleast_1d(np.array(result, float))}
    if "person" in result:
        result = result.iloc[np.argsort(result["person"].to_numpy(), kind="stable")]
    labels = ["time", "group", "item", "person", "trait"]
    return {
        name: column.to_numpy(float, na_value=np.nan)
        for name, column in result.drop(columns=labels, errors="ignore")
        .select_dtypes("number")
        .items()
    }


@cache
def results(flags, seed, way):
    study, found = Study(flags, seed, way), {}
    for kind in ("paper", "trait", "score"):
        for name, use in uses(study, kind, study.fit(kind)).items():
            found[kind, name] = numbers(use)
    analysis = lpcm.analyze(study.data, randomized=True, **study.options)
    for name in ("tests", "primary_effects", "observed", "dropout"):
        found["analyze", name] = numbers(lambda name=name: getattr(analysis, name))
    said = f"{analysis}{lpcm.report.to_json(analysis)}"
    assert not re.search(r"\bnan\b", said)
    return found


def differences(one, other, skip=()):
    for key, columns in one.items():
        if isinstance(columns, str) or isinstance(other[key], str):
            yield from [(key, columns, other[key])] * (columns != other[key])
        elif not {key, key[1]} & set(skip):
            for name, x in columns.items():
                y = other[key].get(name, x)
                if x.shape != y.shape or not np.allclose(x, y, 2e-3, 2e-3, equal_nan=True):
                    yield key, name, x, y


def flipped(found):
    """What reversing the items should make of the results."""
    swapped = {"ci_low": "ci_high", "change_ci_low": "change_ci_high"}
    swapped |= {high: low for low, high in swapped.items()}
    signed = {"estimate", "change", "mean_change", *swapped}
    return {
        key: columns
        if isinstance(columns, str)
        else {
            name: columns.get(swapped.get(name), x) * (-1 if name in signed else 1)
            for name, x in columns.items()
            if not re.search("^mean$|score|theta", name)  # these have another origin
        }
        for key, columns in found.items()
    }


trials = pytest.mark.parametrize(("seed", "flags"), list(enumerate(TRIALS)))


@trials
def test_telling_a_trial_in_another_way_changes_nothing(seed, flags):
    plain = results(flags, seed, "plain")
    assert sum(isinstance(found, dict) for found in plain.values()) > 45
    # Shuffled rows, odd labels, a Series for each dict, and declared categories.
    assert not list(differences(plain, results(flags, seed, "retold")))
    # A cut at a score sends the persons on it to the other side when the scale is reversed.
    by_score = (
        ("paper", "score_effects"),
        "score_table",
        "test_information",
        "run",
        "response_style",
        "tjur_pair",
        "tjur_subset",
    )
    assert not list(differences(flipped(plain), results(flags, seed, "reversed"), by_score))
    if "weights" in Study(flags, seed).has:
        each = ("person_estimates", "person_change")
        assert not list(differences(plain, results(flags, seed, "repeated"), each))


def test_every_public_use_of_a_fit_is_tried():
    study = Study(TRIALS[0], 0)
    tried = set(uses(study, "trait", study.fit("trait")))
    functions = [getattr(module, name) for module in (lpcm, checks) for name in module.__all__]
    of_fits = {
        f.__name__
        for f in filter(inspect.isfunction, functions)
        if next(iter(inspect.signature(f).parameters)) in ("fit", "smaller")
    }
    methods = {
        name
        for kind in (lpcm.Fit, lpcm.mixed.MixedFit)
        for name, _ in inspect.getmembers(kind, inspect.isfunction)
        if not name.startswith("_")
    }
    assert (of_fits | methods) - tried == {"cov_params"}  # every error above comes from it
