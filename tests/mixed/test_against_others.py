"""The mixed model against a dense grid, importance sampling, nlme and published figures."""

import json

import changing
import numpy as np
import pytest
from scipy import optimize, special, stats
from trials import antidepressant, woodworth

import lpcm

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.DataWarning")
GRID = np.linspace(-9, 9, 91)


def log_likelihoods(fit):
    """Persons × visits × grid, from the fit's items and the answers themselves."""
    table = fit.item_parameters
    beta = np.zeros((len(fit.data.items), 4))
    beta[table.item.map(fit.data.items.index), table.category] = table.beta
    logs = special.log_softmax(GRID[:, None, None] * np.arange(4) + beta, axis=2)
    x = fit.data.scores
    return (logs[:, np.arange(x.shape[2]), x] * (x >= 0)).sum(axis=3).transpose(1, 2, 0)


def on_the_grid(likelihood, mean, sd, slope, rest):
    """Persons × grid × grid: the joint density of the answers and both traits."""
    first = stats.norm.pdf(GRID, mean[0], sd)[:, None]
    second = stats.norm.pdf(GRID, mean[1] + slope * (GRID[:, None] - mean[0]), rest)
    return likelihood[:, 0, :, None] * (first * second * 0.04) * likelihood[:, 1, None, :]


@pytest.mark.parametrize("randomized", [False, True])
def test_two_visits_equal_a_dense_grid(randomized):
    trial = {"level": -1, "effect": -0.6, "treated_sd": 1.4, "dropout": 0.2, "blanks": 0.05}
    data = changing.data(0, persons=160, items=5, **trial)
    fit = lpcm.mixed.fit(data, randomized, covariance="by_group")
    likelihood = np.exp(log_likelihoods(fit))

    def joint(x, g):
        start = x[0] + x[1] * g * (not randomized)
        sd = x[4 + g * (not randomized)]
        mean = start, start + x[2] + x[3] * g
        return on_the_grid(likelihood[data.group_index == g], mean, sd, x[6 + g], x[8 + g])

    def cost(x):
        return -sum(np.log(joint(x, g).sum(axis=(1, 2))).sum() for g in (0, 1))

    best = optimize.minimize(cost, [-1, 0, -0.5, -0.5, 1, 1, 1, 1, 1, 1], tol=1e-4)
    x = best.x
    assert fit.llf == pytest.approx(-best.fun, abs=0.1)
    np.testing.assert_allclose(fit.params[["trend[1]", "treatment[1, 1]"]], x[2:4], atol=0.002)
    change_sd = np.hypot((x[6:8] - 1) * x[[4, 4 + (not randomized)]], x[8:])
    np.testing.assert_allclose(fit.spread.change_sd[1::2], change_sd, atol=0.01)

    posterior = joint(x, 0)[(data.scores[data.group_index == 0, 1] >= 0).any(axis=1)]
    posterior /= posterior.sum(axis=(1, 2), keepdims=True)
    mean, square = ((posterior * (GRID - GRID[:, None]) ** k).sum(axis=(1, 2)) for k in (1, 2))
    persons = fit.person_change().query("group == 0")
    np.testing.assert_allclose(persons.change, mean, atol=0.01)
    ratio = persons.se / np.sqrt(square - mean**2)  # the fit adds its estimates' uncertainty
    assert ratio.min() > 0.99 and ratio.median() < 1.05


@pytest.mark.parametrize("case", range(6))
def test_woodworth_equals_importance_sampling(real_data, case):
    expected = json.loads((real_data / "woodworth2017" / "expected_mixed.json").read_text())[case]
    data = woodworth(real_data, times=expected["times"])
    fit = lpcm.mixed.fit(data, expected["randomized"], covariance=expected["covariance"])
    wanted = expected["params"]
    np.testing.assert_allclose(fit.params[list(wanted)], list(wanted.values()), atol=0.003)
    for group, rows in fit.spread.query("time > 0").groupby("group"):
        sds = expected["change_sd"]
        sds = sds[str(group)] if isinstance(sds, dict) else sds
        np.testing.assert_allclose(rows.change_sd, sds, atol=0.01)


@pytest.mark.parametrize(
    ("adjust", "estimate", "error"), [((), -2.8018, 1.1140), ("GENDER", -2.8287, 1.1166)]
)
def test_the_mmrm_equals_nlme(real_data, adjust, estimate, error):
    fit = lpcm.mixed.fit(antidepressant(real_data), True, adjust, "score")
    name = "treatment[DRUG, 6]"
    assert (fit.params[name], fit.bse[name]) == pytest.approx((estimate, error), abs=2e-4)


def test_reference_based_analyses_equal_rbmi(real_data):
    data = antidepressant(real_data)
    fit = lpcm.mixed.fit(data, True, scale="score")
    jump = fit.sensitivity("jump_to_reference").iloc[-1]
    found = jump.estimate, jump.se_jackknife, jump.se_robust
    assert found == pytest.approx((-2.126, 0.858, 1.123), abs=1e-3)
    for assumption, estimate in {"copy_reference": -2.371, "copy_increments": -2.449}.items():
        assert fit.sensitivity(assumption).estimate.iloc[-1] == pytest.approx(estimate, abs=1e-3)
    adjusted = lpcm.mixed.fit(data, True, "GENDER", "score").sensitivity("mar", 3)
    assert adjusted.estimate.iloc[-1] == pytest.approx(-2.10, abs=0.005)


def changes(frame):
    wide = frame.assign(total=frame.filter(like="q").sum(axis=1))
    wide = wide.pivot(index=["person", "group", "site"], columns="time", values="total")
    return wide.reset_index().assign(start=wide[0].to_numpy(), y=(wide[1] - wide[0]).to_numpy())


def test_at_two_visits_the_mmrm_is_an_ancova():
    import statsmodels.formula.api as formulas

    frame = changing.frame(1, persons=60, effect=-0.5, sites=3)
    fit = lpcm.mixed.fit(changing.read(frame), True, "site", "score")
    ancova = formulas.ols("y ~ group + start + C(site)", changes(frame)).fit()
    row = fit.effects.iloc[-1]
    expected = ancova.params.group, ancova.bse.group, ancova.pvalues.group
    assert (row.estimate, row.se_model, row.p_model) == pytest.approx(expected, rel=1e-3)
    joint = fit.wald_test(["adjust[site=1, change]", "adjust[site=2, change]"])
    assert joint.p_model == pytest.approx(
        ancova.f_test("C(site)[T.1], C(site)[T.2]").pvalue, rel=1e-3
    )

    split = formulas.ols("y ~ group * C(site) + start", changes(frame)).fit()
    test = fit.subgroups("site")
    interaction = split.f_test("group:C(site)[T.1], group:C(site)[T.2]")
    assert test.p_model == pytest.approx(interaction.pvalue, rel=1e-3)
    assert test.table.estimate[0] == pytest.approx(split.params.group, rel=1e-4)

    margin = fit.noninferiority(1.5, better="lower").iloc[0]
    t = (ancova.params.group - 1.5) / ancova.bse.group
    assert margin.p_one_sided == pytest.approx(stats.t.cdf(t, ancova.df_resid), rel=1e-2)
    assert margin.bound == pytest.approx(ancova.conf_int().loc["group", 1], abs=1e-3)
    other_side = fit.noninferiority(1.5, better="higher").iloc[0]
    assert other_side.bound == pytest.approx(ancova.conf_int().loc["group", 0], abs=1e-3)


def test_with_a_covariance_for_each_arm_it_is_welchs_test():
    frame = changing.frame(2, persons=45, arms="1:2", treated_sd=0.3)
    row = lpcm.mixed.fit(changing.read(frame), scale="score", covariance="by_group").effects.iloc[
        -1
    ]
    welch = stats.ttest_ind(*(own.y for _, own in changes(frame).groupby("group")), equal_var=False)
    assert row.p_model == pytest.approx(welch.pvalue, rel=1e-3)
    assert row.p_robust == pytest.approx(welch.pvalue, rel=0.01)
