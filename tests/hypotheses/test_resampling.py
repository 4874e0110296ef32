import itertools

import joblib
import numpy as np
import pandas as pd
import pytest
from trials import read, trial, trial_frame

import lpcm
from lpcm.hypotheses.replication import replicate

FIT = lpcm.fit(trial(0, sizes=(60, 60), change_sd=1))


@pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")
@pytest.mark.parametrize("strata", [None, "site"])
def test_randomisation_draws_from_the_enumerated_assignments(strata):
    frame = trial_frame(1, sizes=(3, 3), items=8).assign(site=lambda f: f.person % 2)
    statistics = []
    for treated in itertools.combinations(range(6), 3):
        if strata is None or sum(v % 2 for v in treated) == 2:
            data = read(frame.assign(group=frame.person.isin(treated).astype(int)), group="group")
            statistics.append(2 * (lpcm.fit(data).llf - lpcm.fit(data, treatment="none").llf))
    fit = lpcm.fit(read(frame, group="group", covariates="site"))
    test = lpcm.randomization_test(fit, strata=strata, replications=600, seed=0)
    distance = np.abs(test.table.statistic.to_numpy()[:, None] - statistics)
    assert distance.min(axis=1).max() < 1e-6
    assert distance.min(axis=0).max() < 1e-6
    exact = np.mean(np.array(statistics) >= test.statistic - 1e-7)
    assert test.p_robust == pytest.approx(exact, abs=0.07)


def test_a_users_weights_randomise_like_the_same_model():
    same = lpcm.fit(FIT.data, weights=lpcm.Design.from_data(FIT.data).weights())
    one, other = (lpcm.randomization_test(fit, replications=20, seed=3) for fit in (FIT, same))
    np.testing.assert_allclose(one.table, other.table, atol=1e-7)


def test_clusters_within_arms_move_whole():
    frame = trial_frame(1).assign(site=lambda f: f.person // 20)
    fit = lpcm.fit(read(frame, group="group", covariates="site"), cluster="site")
    test = lpcm.randomization_test(fit, replications=60, seed=0)
    assert test.table.statistic.round(5).nunique() == 3


def test_randomisation_needs_a_treatment_that_can_move():
    with pytest.raises(lpcm.DesignError, match="no treatment effect"):
        lpcm.randomization_test(lpcm.fit(FIT.data, treatment="none"))
    with pytest.raises(lpcm.DesignError, match="nothing can move"):
        lpcm.randomization_test(FIT, strata="group")


def test_the_bootstrap_error_is_near_the_sandwich():
    table = lpcm.bootstrap(FIT, replications=400, seed=0).table
    np.testing.assert_allclose(table.se, FIT.effects.se_robust, rtol=0.12)
    np.testing.assert_allclose(table.ci_low, FIT.effects.ci_low, atol=0.12)


def test_results_are_the_same_on_any_workers():
    distributed = pytest.importorskip("distributed")

    def run(**arguments):
        return lpcm.bootstrap(FIT, replications=60, seed=5, **arguments).samples

    serial = run(n_jobs=1)
    pd.testing.assert_frame_equal(run(), serial, check_exact=True)
    pd.testing.assert_frame_equal(run(n_jobs=2), serial, check_exact=True)
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client, joblib.parallel_config("dask"):
        with distributed.get_task_stream(client) as stream:
            pd.testing.assert_frame_equal(run(), serial, check_exact=True)
        assert stream.data


def sometimes_fails(rng):
    value = rng.random()
    if value < 0.3:
        raise lpcm.ConvergenceError("too small")
    return value


def test_failures_are_counted_and_reported(capsys):
    with pytest.warns(lpcm.EstimationWarning, match=r"\d+ of 50 replications failed.*too small"):
        result = replicate(sometimes_fails, 50, seed=0, n_jobs=1, progress=True)
    assert len(result.values) + len(result.failures) == 50
    assert "50/50" in capsys.readouterr().err
