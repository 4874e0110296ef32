"""Labels: a Series is a dict, and no choice of names changes a number."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from trials import read, trial, trial_frame

import lpcm
from lpcm import checks, loglinear, planning
from lpcm._labels import find, in_order
from lpcm.report.methods import methods

ITEMS = {"q1": 2, "q2": 1, "q3": 3}
DESIGN = lpcm.Design(ITEMS, [0, 4, 8], ["control", "drug"])
HALVES = {"late": ["q4", "q5"], "early": ["q1", "q2", "q3"]}


def row(values):
    return pd.DataFrame([values]).iloc[0]


def one_row(values):
    return pd.DataFrame([values])


forms = pytest.mark.parametrize("form", [pd.Series, row, one_row])


@pytest.mark.parametrize(
    ("label", "known", "expected"),
    [
        ("3", [1, 3], 1),
        ("3.0", [1, 3], 1),
        (3, ["1", "3"], 1),
        ("3", [3, "3"], 1),
        ("week  8", ["Week 0", "Week 8"], 1),
        ("a", ["A", "a"], 1),
        ("ab", ["AB", "Ab"], None),
        ("1.10", ["1.1"], None),
        ("10 mg", ["10 mg, twice daily"], None),
        (["a"], ["a"], None),
    ],
)
def test_find(label, known, expected):
    assert find(label, known) == expected


def test_a_numbered_series_is_a_list_unless_the_numbers_are_labels():
    assert in_order(pd.Series([5, 7]), ["a", "b"], "n=", "group") == [5, 7]
    assert in_order(pd.Series([5, 7]), [1, 0], "n=", "group") == [7, 5]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pd.Series([1, 2], ["a", "a"]), "more than once"),
        (pd.Series({"a": 1, "c": 2}), "no group 'c'"),
        (pd.Series({"a": 1}), "each of the 2 groups"),
        ({"a": 1, "A": 2}, "twice"),
    ],
)
def test_wrong_labels_are_refused(given, message):
    with pytest.raises(lpcm.DesignError, match=message):
        in_order(given, ["a", "b"], "n=", "group")


@forms
@pytest.mark.parametrize(
    ("argument", "values"),
    [
        ("n", {"drug": 30.0, "control": 10.0}),
        ("dropout", {"drug": 0.5, "control": 0.0}),
        ("parameters", {"treatment": 1.0, "trend[8]": -1.0}),
        ("item_parameters", {"q3": [1, 2, 3], "q2": [0], "q1": [-1, 1]}),
        ("fixed", {"trend[8]": 2.0}),
        ("trend", {"b": ["q3"], "a": ["q1", "q2"]}),
    ],
)
def test_simulation_goes_by_labels(argument, values, form):
    got, right = (
        planning.simulate(DESIGN, **{"n": 40, "seed": 1, argument: given})
        for given in (form(values), values)
    )
    assert_frame_equal(got, right)


def test_searches_go_by_labels():
    design = lpcm.Design(ITEMS, [0, 1], ["control", "drug"])
    found = planning.sample_size(
        design,
        change_sd=0,
        parameters=pd.Series({"treatment": 0.5}),
        allocation=pd.Series({"drug": 2, "control": 1}),
    )
    assert found.sizes["drug"] == pytest.approx(2 * found.sizes["control"], abs=1)
    vary, others = pd.Series({"treatment": -2}), pd.Series({"trend": 0.3})
    found = planning.detectable_effect(design, 200, change_sd=0, vary=vary, parameters=others)
    assert found.effects.assumed.tolist() == pytest.approx([0.3, -2 * found.effect])


def test_a_design_goes_by_labels():
    doses = {"high": [0, 2, 4], "low": [0, 1, 3]}
    roles = {"times": [0, 4, 8], "groups": ["low", "high"]}
    right = lpcm.Design(ITEMS, doses={"d": doses}, items_at={4: ["q2"]}, **roles).virtual_items
    table = pd.DataFrame(doses, [0, 4, 8]).T[[8, 0, 4]]
    for given in (pd.Series(doses), table, {g: table.loc[g] for g in doses}):
        design = lpcm.Design(
            pd.Series(ITEMS, dtype=float),
            doses={"d": given},
            items_at=pd.Series({"4": ["q2"]}),
            **roles,
        )
        assert_frame_equal(design.virtual_items, right)


@forms
@pytest.mark.parametrize(
    ("argument", "values"),
    [
        ("time_values", {2: 12, 0: 0, 1: 2}),
        ("fixed", {"treatment[1, 2]": 0.1, "treatment[1, 1]": 0.9}),
        ("free", {"q2": "time", "q1": "group"}),
        ("traits", HALVES),
    ],
)
def test_a_fit_goes_by_labels(argument, values, form):
    data = trial(1, times=3)
    got, right = (
        lpcm.fit(data, trend_shape="linear", **{argument: given}).params
        for given in (form(values), values)
    )
    pd.testing.assert_series_equal(got, right)


def test_subscales_may_be_listed_by_item():
    data = trial(1)
    by_item = pd.Series({item: name for name, items in HALVES.items() for item in items})
    assert lpcm.fit(data, traits=by_item).llf == lpcm.fit(data, traits=HALVES).llf
    assert "Each subscale" in " ".join(methods(lpcm.analyze(data, traits=by_item)))
    fit = lpcm.fit(data)
    tests = [
        checks.martin_lof(fit, s, replications=0) for s in (HALVES, pd.Series(HALVES), by_item)
    ]
    assert len({test.statistic for test in tests}) == 1


@forms
def test_contrasts_values_and_baseline_scores_go_by_labels(form):
    fit = lpcm.fit(trial(1), traits=HALVES)
    trend, effect = fit.params[["trend[1]", "treatment[1, 1]"]]
    found = fit.contrast(form({"treatment[1, 1]": 2, "trend[1]": 1}))
    assert found.estimate.tolist() == pytest.approx([trend + 2 * effect])
    value = form({"treatment[1, 1]": effect, "trend[1]": trend})
    assert fit.wald_test(["trend[1]", "treatment[1, 1]"], value=value).statistic < 1e-12
    table = fit.score_effects(form({"early": 5, "late": 1}))
    assert dict(zip(table.trait, table.baseline_score, strict=True)) == {"early": 5, "late": 1}


def test_loglinear_scores_go_by_labels():
    frame = trial_frame(1, items=3, times=1)
    frame[["q1", "q2", "q3"]] += 1
    data, weights = read(frame), {"q3": [0, 1, 1], "q1": [0, 1, 2], "q2": [0, 2, 3]}
    right = loglinear.fit(data, scores={"s": weights}).llf
    for given in (pd.Series(weights), pd.DataFrame(weights).T):
        assert loglinear.fit(data, scores=pd.Series({"s": given})).llf == right
    by_code = loglinear.fit(data, scores={"s": pd.Series({2: 1, 3: 3, 1: 0})})
    assert by_code.llf == loglinear.fit(data, scores={"s": [0, 1, 3]}).llf


def with_covariate(name):
    frame = trial_frame(2, items=4).rename(columns={"group": "arm", "time": "week"})
    frame[name] = frame.person % 3 == 0
    return lpcm.read(frame, person="person", time="week", group="arm", items="q?", covariates=name)


def numbers(name):
    data = with_covariate(name)
    fit, plain = lpcm.fit(data), loglinear.fit(data)
    return [
        *checks.run(fit, replications=0).table.statistic,
        *(check(fit).statistic for check in (checks.andersen, checks.dif)),
        *(check(fit, name).statistic for check in (checks.andersen, checks.dif)),
        *(lpcm.fit(data, free={"q1": by}).llf for by in (name, "arm", "week")),
        loglinear.fit(data, [f"q1:{name}", "q2:arm", "q3:week"]).df_resid,
        loglinear.fit(data, background=name).score_parameters.columns.nunique(),
        *loglinear.screen(plain).statistic,
    ]


@pytest.fixture(scope="module")
def by_sex():
    return numbers("sex")


@pytest.mark.parametrize("name", ["score", "group", "time", "median", "mean", "previous", "mu"])
def test_a_covariates_name_changes_nothing(name, by_sex):
    np.testing.assert_allclose(numbers(name), by_sex)


def test_an_underscore_reaches_the_word_that_a_covariate_took():
    taken, free = (lpcm.fit(with_covariate(name)) for name in ("mean", "sex"))
    assert checks.andersen(taken, "mean_").statistic == checks.andersen(free, "mean").statistic
    assert "'mean_'" in " ".join(checks.andersen(taken, "mean").notes)


@pytest.mark.parametrize("longer", ["10 mg, twice daily", "10 mg, 1", "10 mg]", "10 mg, [x]"])
@pytest.mark.parametrize("shape", ["free", "constant", "linear"])
def test_a_key_does_not_spill_to_a_longer_label(longer, shape):
    design = lpcm.Design(ITEMS, [0, 1], ["placebo", "10 mg", longer])
    assumed = {"parameters": {"treatment[10 mg]": 0.5}, "treatment_shape": shape}
    assert list(planning.scenario.scenario(design, **assumed).values.values()) == [0, 0.5, 0]


def test_an_anchor_does_not_spill_to_an_item_with_a_shorter_name():
    def betas(name):
        data = read(trial_frame(1).rename(columns={"q4": name}))
        traits = {"a": ["q1", "q2", "q3"], "b": [name, "q5"]}
        return lpcm.fit(data, traits=traits, fixed={f"beta[{name}, 1]": 2.0}).item_parameters.beta

    np.testing.assert_allclose(betas("q1, again"), betas("q4"), atol=1e-6)


def test_codes_stand_beside_scores():
    frame = trial_frame(1, top=3)
    frame[[f"q{i}" for i in range(1, 6)]] += 1
    fit = lpcm.fit(read(frame.assign(q1=frame.q1.replace(3, 4))))
    assert "q1 (3 = score 2)" in fit.notes[0]
    for table in (fit.item_parameters, checks.threshold_order(fit).table):
        assert (table.code == table.category + 1).all()
    table = checks.andersen(fit).table.query("term == 'item'")
    assert (table.code == table.category + 1).all()
