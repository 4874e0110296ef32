import pytest
from trials import assert_matches, case, expected_values, read, trial, trial_frame, woodworth

import lpcm


def words(analysis):
    return " ".join(str(analysis).split())


@pytest.mark.parametrize(("key", "times"), [("occasions_0_1", [0, 1]), ("all_occasions", None)])
def test_woodworth(real_data, key, times):
    analysis = lpcm.analyze(woodworth(real_data, times=times))
    expected = expected_values(real_data / "woodworth2017")[key]
    assert list(analysis.fits) == list(expected)
    for name, fit in analysis.fits.items():
        assert_matches(fit, expected[name])
    if times is None:
        test = analysis.results["trend_only", "common_effects"]
        assert (round(test.statistic, 2), test.df) == (50.17, 15)
        assert test.p_model < 0.0001 < 0.2 < test.p_robust
        assert "p-value disagree" in words(analysis)


def test_the_chain_has_the_papers_tests_and_df():
    tests = lpcm.analyze(trial(0, sizes=(50, 37), items=24, top=3)).tests
    assert tests[["null", "alternative", "df"]].to_numpy().tolist() == [
        ["common_effects", "item_effects", 46],
        ["trend_only", "common_effects", 1],
        ["item_trend_only", "item_effects", 24],
        ["no_change", "item_effects", 48],
        ["no_change", "trend_only", 1],
    ]


def test_verdicts():
    clear = words(lpcm.analyze(trial(0, sizes=(150, 150), trend=0.5, effect=1)))
    assert "People changed" in clear
    assert "Change depends on the treatment" in clear
    unclear = words(lpcm.analyze(trial(0, trend=0, effect=0), alpha=1e-4))
    assert "do not establish that change depends" in unclear
    assert "not ruled out" in unclear
    assert "no effect" not in unclear.lower()


def test_one_group():
    analysis = lpcm.analyze(read(trial_frame(0)))
    assert list(analysis.fits) == ["trend_only", "item_trend_only", "no_change"]
    assert analysis.tests.df.tolist() == [1, 4, 5]
    assert "one group only" in analysis.left_out["common_effects"]


def test_one_visit():
    analysis = lpcm.analyze(read(trial_frame(0, times=1), group="group"))
    assert list(analysis.fits) == ["no_change"]
    assert "one visit only" in words(analysis)


def test_without_common_items_the_treatment_is_still_tested():
    analysis = lpcm.analyze(case("other_items_at_follow_up"))
    assert list(analysis.results) == [("no_change", "treatment_only")]
    assert "trend[1] cannot be told apart" in analysis.left_out["common_effects"]
    assert "Overall change cannot be tested" in words(analysis)
