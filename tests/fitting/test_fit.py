import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from statsmodels.discrete.discrete_model import Logit
from statsmodels.stats.multitest import multipletests
from threadpoolctl import threadpool_info, threadpool_limits
from trials import read, trial, trial_frame

import lpcm

DATA = trial(0, sizes=(40, 30, 30), times=3)
FIT = lpcm.fit(DATA)
NUMBERS = ["estimate", "se_model", "se_robust", "ci_low", "p_robust"]


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_rows_items_and_labels_does_not_matter(seed):
    rng = np.random.default_rng(seed)
    frame = trial_frame(seed, sizes=(30, 25, 20)).astype({"q2": float})
    frame.loc[rng.random(len(frame)) < 0.1, "q2"] = np.nan
    first = lpcm.fit(read(frame, group="group"))
    shuffled = frame.sample(frac=1, random_state=seed).replace({"group": {0: 9, 1: 7, 2: 5}})
    items = rng.permutation(first.data.items).tolist()
    second = lpcm.fit(read(shuffled, group="group", control=9, items=items))
    assert second.llf == pytest.approx(first.llf, abs=1e-9)
    np.testing.assert_allclose(
        second.effects[NUMBERS].iloc[[0, 2, 1]], first.effects[NUMBERS], atol=1e-7
    )
    tables = [fit.item_parameters.sort_values(["item", "category"]) for fit in (first, second)]
    np.testing.assert_allclose(tables[0].iloc[:, 2:], tables[1].iloc[:, 2:], atol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_both_algorithms_agree(seed):
    data = trial(seed, items=25, top=1 + seed)
    one, other = (lpcm.fit(data, algorithm=name) for name in ("summation", "difference"))
    assert one.llf == pytest.approx(other.llf, abs=1e-9)
    np.testing.assert_allclose(one.params, other.params, rtol=0, atol=1e-9)


def test_frequency_weights_equal_copies():
    frame = trial_frame(1).assign(n=lambda f: 1 + f.person % 3)
    copies = pd.concat(frame[frame.n > i].assign(person=frame.person + 1000 * i) for i in range(3))
    weighted = lpcm.fit(read(frame, group="group", weights="n"))
    copied = lpcm.fit(read(copies, group="group"))
    assert (weighted.nobs, weighted.bic) == pytest.approx((copied.nobs, copied.bic))
    np.testing.assert_allclose(weighted.effects[NUMBERS], copied.effects[NUMBERS], atol=1e-7)


def test_clusters_of_copies_equal_the_originals():
    frame = trial_frame(2).assign(site=lambda f: f.person)
    twice = pd.concat([frame, frame.assign(person=frame.person + 1000)])
    clustered = lpcm.fit(read(twice, group="group", covariates="site"), cluster="site").effects
    plain = lpcm.fit(read(frame, group="group")).effects
    np.testing.assert_allclose(clustered.se_model * 2**0.5, plain.se_model, rtol=1e-6)
    np.testing.assert_allclose(clustered[NUMBERS[2:]], plain[NUMBERS[2:]], rtol=1e-6)


def test_one_cluster_in_each_arm_gives_no_robust_error_and_says_so():
    frame = trial_frame(2).assign(site=lambda f: f.group)
    fit = lpcm.fit(read(frame, group="group", covariates="site"), cluster="site")
    assert fit.effects.se_robust.isna().all()
    assert "too few clusters" in " ".join(fit.notes)


def test_one_binary_item_is_a_logistic_regression_among_changers_with_welchs_correction():
    frame = trial_frame(3, sizes=(60, 120), items=1, top=1)
    wide = frame.pivot(index=["person", "group"], columns="time", values="q1").reset_index()
    changers = wide[wide[0] != wide[1]]
    logit = Logit(changers[1], np.column_stack([changers.group * 0 + 1, changers.group])).fit(
        disp=0
    )
    fit = lpcm.fit(read(frame, group="group"))
    assert (fit.llf, fit.nobs) == pytest.approx((logit.llf, len(changers)))
    np.testing.assert_allclose(fit.params, logit.params, atol=1e-8)
    np.testing.assert_allclose(fit.effects.se_model, logit.bse, rtol=1e-6)
    n, share = (changers.groupby("group")[1].agg(how).to_numpy() for how in ("size", "mean"))
    variances = 1 / ((n - 1) * share * (1 - share))
    assert fit.bse.iloc[1] == pytest.approx(variances.sum() ** 0.5, rel=1e-6)


def test_extractors_agree_with_each_other():
    for inference in ("robust", "model"):
        fit = lpcm.fit(DATA, inference=inference)
        effects, last = fit.effects, slice(-6, None)
        np.testing.assert_allclose(np.diag(fit.cov_params()), fit.bse**2)
        np.testing.assert_allclose(fit.bse[last], effects[f"se_{inference}"])
        np.testing.assert_allclose(fit.pvalues[last], effects[f"p_{inference}"])
        np.testing.assert_allclose(fit.conf_int()[last], effects[["ci_low", "ci_high"]])
        name = "treatment[1, 2]"
        assert fit.wald_test(name).pvalue == pytest.approx(fit.pvalues[name])
        assert fit.wald_test(name, value=fit.conf_int(0.1).loc[name, 1]).pvalue == pytest.approx(
            0.1
        )
    assert fit.aic == pytest.approx(-2 * fit.llf + 2 * len(fit.params))
    np.testing.assert_allclose(
        effects.p_model, 2 * stats.norm.sf(abs(effects.estimate / effects.se_model))
    )


def test_a_contrast_equals_a_change_of_control():
    found = FIT.contrast({"treatment[2, 1]": 1, "treatment[1, 1]": -1})
    frame = trial_frame(0, sizes=(40, 30, 30), times=3)
    other = lpcm.fit(read(frame, group="group", control=1)).contrast("treatment[2, 1]")
    assert found.index.tolist() == ["treatment[2, 1] - treatment[1, 1]"]
    np.testing.assert_allclose(found, other, atol=1e-7)


def test_redundant_contrasts_count_once():
    a, b = "treatment[1, 1]", "treatment[2, 1]"
    test = FIT.wald_test([a, b, {a: 1, b: -1}])
    estimate = FIT.params[[a, b]]
    covariance = lpcm.fit(DATA, inference="model").cov_params().loc[[a, b], [a, b]]
    assert test.df == 2
    assert test.statistic == pytest.approx(estimate @ np.linalg.solve(covariance, estimate))


def test_holm_adjusts_within_each_term():
    effects = lpcm.fit(DATA, trend="item", treatment="item").effects
    for _, family in effects.groupby("term"):
        np.testing.assert_allclose(family.p_holm, multipletests(family.p_robust, method="holm")[1])


def test_fixing_parameters_at_their_estimates_keeps_the_likelihood():
    anchors = {f"beta[{r.item}, {r.category}]": r.beta for r in FIT.item_parameters.itertuples()}
    anchored = lpcm.fit(DATA, fixed=anchors)
    assert anchored.n_params == 6
    np.testing.assert_allclose(anchored.params, FIT.params[-6:], atol=1e-8)
    np.testing.assert_allclose(anchored.item_parameters.beta, list(anchors.values()))
    nothing_free = lpcm.fit(DATA, fixed=anchors | anchored.params.to_dict())
    assert (nothing_free.n_params, nothing_free.llf) == (0, pytest.approx(FIT.llf))
    assert "0 parameters" in str(nothing_free)


def test_the_unit_of_a_dose_only_rescales_its_effect():
    frame = trial_frame(4).assign(dose=lambda f: f.time * (f.person % 7))
    one, other = (
        lpcm.analyze(read(frame.assign(dose=frame.dose * unit), doses="dose")) for unit in (1, 1e7)
    )
    np.testing.assert_allclose(one.tests.iloc[:, 2:6], other.tests.iloc[:, 2:6], atol=1e-6)
    effects = [analysis.main_fit.params["treatment[dose]"] for analysis in (one, other)]
    assert effects[0] == pytest.approx(effects[1] * 1e7)


def test_weights_are_matched_by_label_or_else_by_position():
    items = {f"q{i}": 2 for i in (3, 1, 2, 5, 4)}
    labelled = lpcm.fit(DATA, weights=lpcm.Design(items, [0, 1, 2], [0, 1, 2]).weights())
    np.testing.assert_allclose(labelled.effects[NUMBERS], FIT.effects[NUMBERS], atol=1e-7)
    plain = lpcm.fit(DATA, weights=lpcm.Design.from_data(DATA).weights().values + 3)
    np.testing.assert_allclose(plain.params, FIT.params, atol=1e-8)


def test_a_column_can_be_added_to_the_weights():
    w = lpcm.Design.from_data(DATA).weights(treatment="none")
    extra = ((w.group == 1) * w.category).expand_dims(parameter=["arm 1"])
    fit = lpcm.fit(DATA, weights=xr.concat([w, extra], "parameter", coords="minimal"))
    same = lpcm.fit(DATA, treatment_shape="constant", fixed={"treatment[2]": 0})
    assert fit.params["arm 1"] == pytest.approx(same.params["treatment[1]"])


def test_bad_weights_are_refused():
    w = lpcm.Design.from_data(DATA).weights()
    slope = np.broadcast_to(np.arange(3.0)[:, None], (len(w), 3, 1))
    for weights, message in [
        (w.values[1:], "has 34 V-items, and the data have 35"),
        (w[1:], "no row for score 0 of q1 at time 0"),
        (w.values[:, :2], "no row for score 2"),
        (w.where(w != 0), "Use 0"),
        (np.concatenate([w.values, slope], axis=2), r"alpha\[16\] cannot be estimated"),
        (np.concatenate([w.values, w.values[:, :, -1:]], axis=2), r"alpha\[16\].*alpha\[15\]"),
        ("n", "Frequency weights belong"),
    ]:
        with pytest.raises(lpcm.DesignError, match=message):
            lpcm.fit(DATA, weights=weights)
    with pytest.raises(lpcm.DesignError, match="trend= cannot apply"):
        lpcm.fit(DATA, weights=w, trend="item")


def test_a_fit_that_did_not_converge_says_so_and_gives_no_test():
    with pytest.warns(lpcm.EstimationWarning, match="did not converge"):
        fit = lpcm.fit(DATA, max_iter=2)
    assert not fit.converged
    assert fit.effects[["p_model", "p_robust", "ci_low"]].isna().all(axis=None)
    with pytest.raises(lpcm.ConvergenceError):
        lpcm.compare(lpcm.fit(DATA, treatment="none"), fit)
    with pytest.raises(lpcm.ConvergenceError):
        fit.wald_test("trend[1]")


def test_the_users_blas_threads_are_restored_and_do_not_change_the_result():
    results = []
    for threads in (1, 2):
        with threadpool_limits(threads, user_api="blas"):
            before = threadpool_info()
            results.append(lpcm.fit(trial(0, items=40, top=3)).bse.tolist())
            assert threadpool_info() == before
    assert results[0] == results[1]


@pytest.mark.parametrize("kind", [lpcm, lpcm.loglinear])
def test_no_control_is_named_where_doses_carry_the_treatment(kind):
    frame = trial_frame(0).assign(dose=lambda f: f.time * f.group)
    assert "control" in str(kind.fit(read(frame, group="group")))
    assert "control" not in str(kind.fit(read(frame, group="group", doses="dose")))


def test_the_history_climbs_to_the_maximum():
    history = FIT.history
    assert history.llf.diff().min() > -1e-9
    assert history.llf.iloc[-1] == FIT.llf
    assert history.gradient.iloc[-1] < 1e-5 < history.gradient.iloc[0]


def test_labels_stay_text_in_a_notebook():
    frame = trial_frame(0).assign(group=lambda f: f.group.map({0: "<b>a", 1: "<i>b"}))
    shown = lpcm.fit(read(frame, group="group"))._repr_html_()
    assert "&lt;i&gt;b" in shown
    assert "<i>" not in shown
    assert "<b>" not in shown


def test_errors_are_the_same_when_two_threads_share_them(monkeypatch):
    data = trial(0)
    alone = lpcm.fit(data).cov_params()
    monkeypatch.setattr("lpcm.fitting.sandwich._THREADED", (0, np.inf))
    fit = lpcm.fit(data)
    np.testing.assert_allclose(fit.cov_params(), alone, rtol=1e-9)
    np.testing.assert_allclose(fit.bse**2, np.diag(alone), rtol=1e-9)
