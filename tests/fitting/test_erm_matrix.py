"""eRm's two-dimensional W."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from trials import expected_values, read, trial, trial_frame

import lpcm

FOLDER = Path(__file__).parent / "erm"


def erm_matrix(tops, n_times, n_groups):
    """Rows by visit, group, item and category, as LPCM(X, mpoints=, groupvec=) builds them."""
    h = np.concatenate([np.arange(1, m + 1) for m in tops])
    items = np.vstack([-np.ones(len(h) - 1), np.eye(len(h) - 1)])
    blocks = []
    for t in range(n_times):
        for g in range(n_groups):
            effects = [
                h * (t == visit and group in (0, g))
                for visit in range(1, n_times)
                for group in range(n_groups)
            ]
            blocks.append(np.column_stack([items, *effects]))
    return np.vstack(blocks)


def test_it_gives_erms_fit():
    data, expected = read(FOLDER / "simulated.csv", group="group"), expected_values(FOLDER)["lpcm"]
    w = erm_matrix([3] * 5, 2, 2)
    for matrix in (w, w[15:], w.tolist()):  # the second shares the baseline
        fit = lpcm.fit(data, weights=matrix)
        assert fit.llf == pytest.approx(expected["llf"], abs=1e-5)
        np.testing.assert_allclose(fit.params.iloc[-2:], expected["eta"], atol=2e-4)
    assert lpcm.fit(data, weights=pd.DataFrame(w).add_prefix("eta ")).params.index[-1] == "eta 15"


def test_items_may_have_fewer_categories_than_the_scale():
    frame = trial_frame(1, sizes=(40, 40, 40), times=3)
    data = read(frame.assign(q2=frame.q2.clip(upper=1)), group="group")
    fit = lpcm.fit(data, weights=erm_matrix([2, 1, 2, 2, 2], 3, 3))
    assert fit.llf == pytest.approx(lpcm.fit(data).llf)


def test_groups_may_have_baselines_of_their_own():
    data, w = trial(1), erm_matrix([2] * 5, 2, 2)
    shifts = np.kron(np.array([[0], [1], [0], [1]]), np.eye(10)[:, :2])
    fit, freed = lpcm.fit(data, weights=np.c_[w, shifts]), lpcm.fit(data, free={"q1": "group"})
    assert fit.llf == pytest.approx(freed.llf)
    np.testing.assert_allclose(fit.params.iloc[-2:], freed.params.iloc[-2:], atol=1e-5)


def test_another_number_of_rows_is_refused():
    with pytest.raises(lpcm.DesignError, match=r"has 39 rows.*needs 40"):
        lpcm.fit(trial(1), weights=erm_matrix([2] * 5, 2, 2)[1:])
