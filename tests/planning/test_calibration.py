"""A small seeded version of tests/benchmarks/calibration.py."""

import numpy as np
import pytest
from benchmarks.calibration_cells import Cell, run, sum_score_tests
from scipy import stats

import lpcm
from lpcm.planning import simulate

REPLICATIONS = 200


def assert_compatible(share, nominal):
    assert stats.binomtest(round(share * REPLICATIONS), REPLICATIONS, nominal).pvalue > 0.002


def test_the_default_test_keeps_its_level_where_the_papers_does_not():
    result = run(Cell("null", 40, "1:2", 4, change_sd=1.0, dropout=0.3), REPLICATIONS)
    assert (result["failed"], result["df"]) == (0, 3)
    assert_compatible(result["robust"], 0.05)
    assert result["model"] > 0.3


def test_intervals_cover_and_little_power_is_lost_when_the_model_holds():
    result = run(Cell("power", 87, "1:1", 2, effect=-0.32), REPLICATIONS)
    assert_compatible(result["covered"], 0.95)
    assert result["robust"] == pytest.approx(result["model"], abs=0.06)


@pytest.mark.filterwarnings("ignore::lpcm.DataWarning")
def test_the_level_holds_in_a_rerandomized_real_trial(real_data):
    result = run(Cell("woodworth", 87, "1:2", 2, data="CES-D"), REPLICATIONS)
    assert_compatible(result["robust"], 0.05)
    assert result["model"] > 0.15


def test_the_ancova_that_lpcm_is_set_against_agrees_with_statsmodels():
    api = pytest.importorskip("statsmodels.api")
    design, verdicts = Cell("power", 40, "1:1", 2).design, []
    for seed in range(12):
        frame = simulate(design, 40, parameters={"treatment": -0.4}, seed=seed)
        data = lpcm.read(frame, person="person", time="time", group="group")
        before, after = data.scores.sum(axis=2).T
        fit = api.OLS(after, np.column_stack([data.group_index, before, np.ones(40)])).fit()
        verdicts.append(sum_score_tests(data)["ancova"])
        assert verdicts[-1] == (fit.pvalues[0] < 0.05)
    assert 0 < sum(verdicts) < 12
