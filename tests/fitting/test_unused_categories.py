"""Categories that a sample did not use, or hardly used."""

import numpy as np
import pytest
from scipy import special
from trials import read, trial_frame

import lpcm
from lpcm import checks

ITEMS = ["q1", "q2", "q3", "q4", "q5"]


def test_unused_end_categories_change_no_result():
    frame, rng = trial_frame(3, sizes=(80, 80)), np.random.default_rng(0)
    frame[ITEMS] = frame[ITEMS].mask(rng.random((len(frame), 5)) < 0.1)

    def results(categories):
        fit = lpcm.fit(read(frame, group="group", categories=categories))
        return [
            checks.response_style(fit).table.estimate.iloc[0],
            *checks.run(fit, replications=0).table.statistic,
            *fit.score_effects().estimate,
        ]

    wider = {"q1": range(5), "q2": range(-1, 3), "q[3-5]": range(3)}
    np.testing.assert_allclose(results(wider), results(range(3)), atol=1e-4)


def enumerated(scores, beta):
    """The conditional log-likelihood of one visit."""
    gamma = np.ones(1)
    for row in np.exp(beta):
        gamma = np.convolve(gamma, row)
    return beta[np.arange(5), scores].sum() - special.xlogy(1, gamma[scores.sum(axis=1)]).sum()


@pytest.mark.parametrize("recoded", [{0: 1}, {1: 2}, {3: 2}, {0: 2, 1: 2, 3: 2}])
@pytest.mark.parametrize("thresholds", ["partial_credit", "rating_scale"])
def test_anchors_keep_a_category_that_nobody_used(recoded, thresholds):
    frame, rng = trial_frame(4, top=3, times=1), np.random.default_rng(0)
    if thresholds == "partial_credit":
        frame["q1"] = frame.q1.replace(recoded)
        beta = np.c_[np.zeros(5), rng.normal(size=(5, 3))]
        fixed = {f"beta[{q}, {h}]": beta[i, h] for i, q in enumerate(ITEMS) for h in (1, 2, 3)}
    else:
        frame[ITEMS] = frame[ITEMS].replace(recoded)
        location = rng.normal(size=5)
        beta = np.outer(location, range(4)) + np.array([0, 0.7, 0.4, 0])
        fixed = {f"location[{q}]": x for q, x in zip(ITEMS, location, strict=True)}
        fixed |= {"omega[1]": 0.7, "omega[2]": 0.4}
    fit = lpcm.fit(read(frame, categories=range(4)), fixed=fixed, thresholds=thresholds)
    assert fit.llf == pytest.approx(enumerated(frame[ITEMS].to_numpy(), beta))
    np.testing.assert_allclose(fit.item_parameters.beta, beta[:, 1:].ravel())
    assert fit.score_table().score.tolist() == list(range(16))


@pytest.mark.parametrize(("weight", "flagged"), [(1, True), (4, True), (5, False)])
def test_a_thin_category_is_flagged(weight, flagged):
    frame = trial_frame(1).assign(w=lambda f: np.where(f.person == 7, weight, 1))
    frame.loc[7, "q1"] = 3
    notes = lpcm.fit(read(frame, weights="w")).notes
    assert any("under 5 answers" in note and "q1 (3)" in note for note in notes) == flagged
