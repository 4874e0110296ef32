"""Power for the mixed model's test at the primary visit."""

import json
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lpcm
from lpcm.cli import main
from lpcm.planning import detectable_effect, power, sample_size, simulate

ITEMS = {f"q{i}": 3 for i in range(1, 6)}
TRIAL = lpcm.Design(ITEMS, [0, 1], ["control", "treated"])
ARMS = lpcm.Design(ITEMS, [0, 4, 8], ["placebo", "low", "high"])
ASSUMED = {"points": {"treatment": -1.5}, "change_sd": 1}


@pytest.mark.parametrize("randomized", [False, True])
def test_the_mmrm_of_two_visits_has_the_power_of_a_t_test_or_an_ancova(randomized):
    frame = simulate(TRIAL, 60_000, seed=1, **ASSUMED)
    totals = frame[list(ITEMS)].sum(axis=1).to_numpy(float).reshape(2, -1, 2)
    (a, b), (_, c) = np.mean([np.cov(group.T) for group in totals], axis=0)
    variance, df = ((c - b * b / a) * (1 + 1 / 57), 57) if randomized else (a + c - 2 * b, 58)
    expected = stats.nct.sf(stats.t.isf(0.025, df), df, 1.5 / np.sqrt(variance * 4 / 60))
    result = power(TRIAL, 60, scale="score", randomized=randomized, **ASSUMED)
    assert result.inference == "model"
    assert result.power == pytest.approx(expected, abs=0.008)
    assert result.effects["df"][0] == pytest.approx(df, abs=2.5)
    assert result.effects["expected_estimate"][0] == pytest.approx(-1.5, abs=0.01)


@pytest.mark.parametrize("effect", [-0.2, -0.4, -0.6])
def test_the_luck_of_the_answers_is_taken_out_of_the_effect(effect):
    arguments = {"points": {"treatment": effect}, "change_sd": 1, "scale": "score"}
    estimate = power(TRIAL, 2000, **arguments).effects["expected_estimate"][0]
    assert estimate == pytest.approx(effect, abs=0.002)


def test_the_expected_estimate_is_the_effect_where_the_model_holds():
    arguments = {"change_sd": [0.7, 1.3], "dropout": 0.3, "dropout_odds_ratio": 1.2}
    result = power(TRIAL, 2000, parameters={"treatment": -0.15}, randomized=True, **arguments)
    assert result.effects["expected_estimate"][0] == pytest.approx(-0.15, abs=0.003)


def test_an_entry_rule_adds_no_effect_through_the_correlation_with_the_baseline():
    arguments = {"change_sd": 1, "baseline_correlation": [0, -0.5], "entry": 8, "randomized": True}
    assert abs(power(TRIAL, 100, **arguments).effects["expected_estimate"][0]) < 0.03


def test_holm_over_the_arms_at_the_primary_visit():
    effects = {"treatment[low, 4]": -0.3, "treatment[high, 4]": -0.5}
    result = power(ARMS, 300, parameters=effects, change_sd=1, primary="4")
    rows = result.effects
    assert rows["parameter"].tolist() == list(effects)
    assert rows["assumed"].tolist() == pytest.approx([-0.3, -0.5])
    shift = (rows["assumed"] / rows["se_robust"]).to_numpy()
    z = np.random.default_rng(1).multivariate_normal(shift, [[1, 0.5], [0.5, 1]], 100_000)
    p = 2 * stats.t.sf(np.abs(z), rows["df"])
    some = p.min(axis=1) < 0.025
    assert result.power == pytest.approx(some.mean(), abs=0.01)
    np.testing.assert_allclose(rows["power"], ((p < 0.05) & some[:, None]).mean(axis=0), atol=0.01)
    assert 0.044 < result.table["level"]["robust"] < 0.05


def test_size_power_and_effect_answer_each_other():
    needed = sample_size(TRIAL, randomized=True, allocation=[1, 2], target=0.9, **ASSUMED)
    fewer, enough = needed.curve([needed.n - 4, needed.n])["power_robust"]
    assert fewer < 0.9 <= enough == needed.power
    found = detectable_effect(
        TRIAL, needed.sizes, randomized=True, target=0.9, vary={"treatment": -1}, **ASSUMED
    )
    assert found.effects["assumed_points"][0] == pytest.approx(-1.5, abs=0.03)
    assert found.sources["treatment"] == "found"


def test_the_covariance_is_the_one_that_the_size_would_choose():
    for n, words in ((40, "one unstructured covariance"), (60, "a covariance for each group")):
        assert words in " ".join(power(TRIAL, n, **ASSUMED).notes)
    tiny = power(TRIAL, 6, **ASSUMED)
    assert tiny.power == 0
    assert "Too few persons" in str(tiny)


def test_regression_to_the_mean_shows_in_the_level():
    result = power(lpcm.Design(ITEMS, [0, 1]), 200, change_sd=0.5, entry=10)
    assert result.power == result.table["level"]["robust"] > 0.2
    assert "false alarms" in " ".join(result.notes)


def test_simulation_tests_what_quick_power_does_and_plots():
    matplotlib.use("Agg")
    result = power(TRIAL, 60, randomized=True, replications=60, seed=1, n_jobs=1, **ASSUMED)
    assert result.power == pytest.approx(result.table["quick"]["robust"], abs=0.2)
    ax = lpcm.report.plot_power(result, n=[30, 60])
    assert ax.lines[0].get_ydata()[1] == result.table["quick"]["robust"]


def test_stored_quick_power_is_within_three_points_of_simulation():
    folder = Path(__file__).parents[1] / "benchmarks" / "calibration_results"
    stored = pd.read_csv(folder / "primary_power.csv")
    assert (stored["quick"] - stored["simulated"]).abs().max() < 0.03
    cell = stored[stored["cell"] == "small trial"]
    design = lpcm.Design({f"q{i}": 3 for i in range(1, 10)}, [0, 1], ["placebo", "drug"])
    today = power(design, 40, parameters={"treatment": -0.9}, change_sd=0.8, randomized=True)
    np.testing.assert_allclose(today.table["quick"], cell["quick"], atol=0.002)


def test_flags_mean_what_the_arguments_mean(capsys):
    flags = (
        "power --n-items 5 --n-categories 4 --n-visits 3 --n 90 --effect -2 --trend -1 --unit "
        "points --change-sd 0.8,1.2 --baseline-correlation -0.3,-0.1 --entry 5,13 --dropout "
        "0.1,0.3 --dropout-odds-ratio 1.1 --randomized --primary 1 --scale score --format json"
    )
    assert main(flags.split()) == 0
    got = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    expected = power(
        lpcm.Design(ITEMS, range(3), TRIAL.groups),
        90,
        points={"trend": -1, "treatment": -2},
        change_sd=[0.8, 1.2],
        baseline_correlation=[-0.3, -0.1],
        entry=(5, 13),
        dropout=[0.1, 0.3],
        dropout_odds_ratio=1.1,
        randomized=True,
        primary=1,
        scale="score",
    )
    assert (got["power"], got["inference"]) == (expected.power, "model")
    assert got["sources"] == expected.sources


@pytest.mark.parametrize(
    ("design", "arguments", "message"),
    [
        (TRIAL, {"primary": 7}, "no visit 7"),
        (TRIAL, {"primary": 0}, "names the baseline"),
        (TRIAL, {"scale": "total"}, "scale='total'"),
        (TRIAL, {"randomized": "yes"}, "randomized='yes'"),
        (TRIAL, {"change_sd": None}, "Give change_sd="),
        (TRIAL, {"method": "wald"}, "method= a test of lpcm.fit"),
        (TRIAL, {"treatment": "item"}, "cannot take treatment="),
        (TRIAL, {"sites": 4}, "for simulate alone"),
        (TRIAL, {"cluster": "site"}, "cluster="),
        (lpcm.Design(ITEMS, [0, 1], doses={"mg": [[0, 1], [0, 2]]}), {}, "doses"),
        (lpcm.Design(ITEMS, [0, 1], items_at={1: ["q1", "q2"]}), {}, "items_at="),
        (lpcm.Design(ITEMS), {}, "single visit"),
        (lpcm.Design({"q1": 3}, [0, 1]), {}, "single item"),
    ],
)
def test_bad_requests_are_named(design, arguments, message):
    with pytest.raises(lpcm.DesignError, match=message):
        power(design, 50, **{"change_sd": 1, "randomized": True} | arguments)
