import numpy as np
import pytest
from scipy import stats

import lpcm
from lpcm.planning import detectable_effect, power, sample_size, simulate

ITEMS = {f"q{i}": 2 for i in range(1, 6)}
TRIAL = lpcm.Design(ITEMS, [0, 1], ["control", "drug"])
EFFECTS = {"trend": -0.3, "treatment": -0.6}


def enumerated(trend, treatment, change_sd):
    """One yes/no item at two visits, where CML is the log odds of the two discordant patterns.

    Returns the limit of the estimated treatment effect, and its variance with a person per arm.
    """
    z, weights = np.polynomial.hermite_e.hermegauss(60)
    theta, change = z[:, None], change_sd * z
    logits, variance = [], 0
    for shift in (trend, trend + treatment):
        before, after = stats.logistic.cdf(theta), stats.logistic.cdf(theta + shift + change)
        up, down = (
            weights @ p @ weights / (2 * np.pi)
            for p in ((1 - before) * after, before * (1 - after))
        )
        logits.append(np.log(up / down))
        variance += 1 / up + 1 / down
    return logits[1] - logits[0], variance


@pytest.mark.parametrize("change_sd", [0, 1.5])
def test_quick_power_matches_the_closed_form_for_one_item(change_sd):
    limit, variance = enumerated(-0.3, -0.6, change_sd)
    result = power(
        lpcm.Design({"q1": 1}, [0, 1], ["control", "drug"]),
        [400, 400],
        parameters=EFFECTS,
        change_sd=change_sd,
        method="wald",
        inference="model",
    )
    effect = result.effects.set_index("parameter").loc["treatment[drug, 1]"]
    assert effect["expected_estimate"] == pytest.approx(limit, abs=0.02)
    assert effect["se_robust"] == pytest.approx(np.sqrt(variance / 400), rel=0.02)
    expected = stats.ncx2.sf(stats.chi2.isf(0.05, 1), 1, 400 * limit**2 / variance)
    assert result.power == pytest.approx(expected, abs=0.025)


def test_expected_estimates_are_the_true_values_when_the_model_holds():
    design = lpcm.Design(ITEMS, [0, 1, 2], ["c", "a", "b"])
    values = {"trend[1]": 0.2, "treatment[a]": -0.5, "treatment[b, 2]": 0.7}
    result = power(design, 90, parameters=values, change_sd=0, dropout=0.3, blanks=0.1)
    effects = result.effects
    assert result.df == 4
    np.testing.assert_allclose(effects["expected_estimate"], effects["assumed"], atol=0.01)
    np.testing.assert_allclose(effects["se_robust"], effects["se_model"], rtol=0.04)
    assert result.table["level"]["model"] == pytest.approx(0.05, abs=0.008)


DOSES = lpcm.Design(ITEMS, [0, 1], doses={"mg": np.outer(np.linspace(0, 100, 30), [0, 1])})
ITEMWISE = {"trend": "item", "treatment": "item"}


@pytest.mark.parametrize(
    ("design", "arguments"),
    [
        (TRIAL, {"parameters": EFFECTS, "change_sd": 1, "dropout": 0.2}),
        (TRIAL, {"parameters": EFFECTS, "change_sd": 1, "alternative": ITEMWISE}),
        (
            DOSES,
            {"parameters": {"treatment": 0.008}, "change_sd": 0.5, "contrasts": "treatment[mg]"},
        ),
    ],
)
def test_quick_power_agrees_with_simulation(design, arguments):
    result = power(design, 120, replications=200, seed=1, n_jobs=1, **arguments)
    table = result.table
    assert 0.2 < result.power < 0.9
    assert ((table["quick"] - table["simulated"]).abs() < 3 * table["mc_error"]).all()
    assert table["mc_error"]["robust"] == np.sqrt(result.power * (1 - result.power) / 200)


def test_variation_in_change_costs_power_and_spoils_the_model_based_level():
    alike, varied = (power(TRIAL, 80, parameters=EFFECTS, change_sd=sd) for sd in (0, 1))
    assert varied.power < alike.power - 0.15
    assert varied.table["level"]["model"] > 0.1
    assert "likely too high" in str(alike)
    assert "would reject a true null" in " ".join(varied.notes)
    with pytest.raises(TypeError, match="change_sd"):
        power(TRIAL, 80, parameters=EFFECTS)


def test_without_an_effect_power_is_the_level():
    result = power(TRIAL, 100, change_sd=1, alpha=0.1)
    assert result.power == pytest.approx(0.1, abs=0.002)
    assert "Every effect is assumed to be 0" in result.notes[0]


def test_sample_size_is_the_smallest_that_reaches_the_target():
    assumed = {"parameters": EFFECTS, "change_sd": 0.5}
    found = sample_size(TRIAL, target=0.9, **assumed)
    each = found.sizes["drug"]
    assert found.sizes == {"control": each, "drug": each}
    assert power(TRIAL, 2 * each - 2, **assumed).power < 0.9 <= found.power
    curve = found.curve()
    assert curve["power_robust"].is_monotonic_increasing
    assert curve.set_index("n")["power_robust"][found.n] == found.power
    unequal = sample_size(TRIAL, target=0.9, allocation={"drug": 3, "control": 1}, **assumed)
    assert unequal.n == pytest.approx(found.n * 4 / 3, rel=0.06)
    assert unequal.sizes["drug"] / unequal.n == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize(("design", "sign"), [(TRIAL, -1), (DOSES, 1)])
def test_the_detectable_effect_has_the_target_power(design, sign):
    found = detectable_effect(design, 90, change_sd=0.5, vary={"treatment": sign}, target=0.7)
    again = power(design, 90, change_sd=0.5, parameters={"treatment": sign * found.effect})
    assert again.power == pytest.approx(0.7, abs=0.005)


def test_a_hand_written_w_gives_the_power_of_the_model_that_it_spells_out():
    w, assumed = TRIAL.weights(), {"parameters": EFFECTS, "change_sd": 0.5}
    null = {"weights": TRIAL.weights(treatment="none")}
    assert power(TRIAL, 80, weights=w, null=null, **assumed).power == pytest.approx(
        power(TRIAL, 80, **assumed).power, abs=1e-4
    )


def test_a_fit_and_a_pilot_give_the_errors_that_the_fit_has():
    frame = simulate(TRIAL, 3000, parameters=EFFECTS, trait_mean=-1.5, seed=2)
    fit = lpcm.fit(lpcm.read(frame, person="person", time="time", group="group"))
    as_pilot = power(TRIAL, 3000, item_parameters=fit, parameters=EFFECTS, change_sd=0)
    for result in (power(fit, change_sd=0), as_pilot):
        np.testing.assert_allclose(result.effects["se_model"], fit.effects["se_model"], rtol=0.03)


def test_failed_trials_are_counted_and_do_not_reject():
    design = lpcm.Design({"q1": 1, "q2": 1}, [0, 1], ["control", "drug"])
    with pytest.warns(lpcm.EstimationWarning, match="replications failed"):
        result = power(design, 6, change_sd=0, dropout=0.5, replications=40, seed=3, n_jobs=1)
    assert 0 < result.failures <= 40
    assert result.power * 40 <= 40 - result.failures
    assert "counts as not rejecting" in result.notes[-1]


def test_labels_stay_text_in_a_notebook():
    result = power(lpcm.Design(ITEMS, [0, 1], ["c", "<b>"]), 60, change_sd=0)
    assert "<b>" not in result._repr_html_()


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (power, {"n": 50, "null": "none"}, "takes a dict"),
        (power, {"n": 50, "null": {"tretment": "none"}}, "Did you mean 'treatment'"),
        (power, {"n": 50, "null": {"treatment": "item"}}, "first model contains the second"),
        (power, {"n": 50, "contrasts": "trend[1]", "method": "lr"}, "makes a Wald test"),
        (power, {"n": 50, "weights": TRIAL.weights()}, "say what is tested"),
        (power, {"n": 50, "alpha": 5}, "alpha=5"),
        (sample_size, {"parameters": {"trend": 1}}, "Even 100,000 persons"),
        (sample_size, {"target": 80}, "target=80"),
        (sample_size, {"allocation": [1, 0]}, "allocation=0"),
        (detectable_effect, {"n": 50, "vary": "trend"}, "names what is tested"),
        (detectable_effect, {"n": 900, "vary": "trend", "parameters": EFFECTS}, "already has"),
    ],
)
def test_questions_without_an_answer_are_refused(function, arguments, message):
    with pytest.raises(lpcm.DesignError, match=message):
        function(TRIAL, change_sd=0.5, **arguments)
