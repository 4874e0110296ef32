import numpy as np
import pandas as pd
import pytest
from trials import read, trial, trial_frame

import lpcm
from lpcm import checks


def with_sex(seed, **arguments):
    frame = trial_frame(seed, **arguments)
    return frame.assign(sex=np.where(frame["person"] % 3, "f", "m"))


def fitted(frame, **options):
    return lpcm.fit(read(frame, group="group", covariates=["sex"]), **options)


@pytest.mark.parametrize("scope", ["common", "item"])
def test_it_is_the_sum_of_separate_fits(scope):
    frame = with_sex(1, sizes=(90, 90))
    whole = fitted(frame, trend=scope, treatment=scope)
    parts = {sex: fitted(rows, trend=scope, treatment=scope) for sex, rows in frame.groupby("sex")}
    test = checks.andersen(whole, "sex")
    assert test.statistic == pytest.approx(2 * (sum(p.llf for p in parts.values()) - whole.llf))
    assert test.df == whole.n_params
    for sex, part in parts.items():
        rows = test.table[test.table["subgroup"] == sex]
        effects, betas = rows[rows["term"] != "item"], rows[rows["term"] == "item"]
        np.testing.assert_allclose(betas["estimate"], part.item_parameters["beta"], atol=1e-6)
        for column in ("estimate", "se_model", "se_robust"):
            np.testing.assert_allclose(effects[column], part.effects[column], atol=1e-6)


def test_an_unused_category_costs_one_df_and_not_its_item():
    frame = with_sex(2, sizes=(90, 90))
    frame.loc[frame["sex"] == "m", "q2"] = frame["q2"].clip(upper=1)
    whole = fitted(frame)
    test = checks.andersen(whole, "sex")
    llf = sum(fitted(rows).llf for _, rows in frame.groupby("sex"))
    assert (test.statistic, test.df) == (pytest.approx(2 * (llf - whole.llf)), whole.n_params - 1)
    missing = test.table[test.table["estimate"].isna()]
    assert missing[["subgroup", "parameter"]].to_numpy().tolist() == [["m", "beta[q2, 2]"]]
    betas = test.table[(test.table["term"] == "item") & (test.table["parameter"] != "beta[q2, 2]")]
    assert betas.groupby("subgroup")["estimate"].sum().tolist() == pytest.approx([0, 0], abs=1e-8)
    assert test.items["df"].tolist() == [2, 1, 2, 2, 2]


def test_a_split_by_group_reports_no_confounded_effect():
    test = checks.andersen(lpcm.fit(trial(3)), "group")
    effects = test.table[test.table["term"] != "item"]
    assert effects["estimate"].notna().tolist() == [True, False, False, False]
    assert test.df == 9


@pytest.mark.filterwarnings("ignore::lpcm.DataWarning")
def test_every_score_is_tjurs_test():
    k, data = 5, trial(4, sizes=(900,), items=5, top=1, times=1)
    test, x = checks.andersen(fit := lpcm.fit(data), "score"), data.scores[:, 0]
    assert test.df == (k - 1) * (k - 2)
    frame = pd.DataFrame(x).add_prefix("q")
    groups = (frame[x.sum(axis=1) == r] for r in range(1, k))
    llf = sum(lpcm.fit(lpcm.read(rows, items="q*")).llf for rows in groups)
    assert test.statistic == pytest.approx(2 * (llf - fit.llf))


def test_cut_points_belong_to_the_subgroup_below():
    data = trial(5, sizes=(100, 100))
    subgroups, total = checks.andersen(lpcm.fit(data), [7, 12]).subgroups, data.scores.sum((1, 2))
    assert subgroups["subgroup"].tolist() == ["score <= 7", "7 < score <= 12", "score > 12"]
    assert subgroups["n"][1] == ((total > 7) & (total <= 12)).sum()


def test_the_wald_test_finds_the_item():
    frame = with_sex(6, sizes=(150, 150))
    frame.loc[frame["sex"] == "m", "q3"] = (frame["q3"] + frame["person"] % 2).clip(upper=2)
    test = checks.andersen(fitted(frame), "sex")
    assert test.p_robust < 0.001
    assert test.items.set_index("item")["p_holm"].idxmin() == "q3"


def test_the_bootstrap_agrees_with_chi_square_in_a_large_sample():
    fit = lpcm.fit(trial(7, sizes=(150, 150), items=3))
    drawn = checks.andersen(fit, replications=199, seed=1, n_jobs=1)
    assert drawn.p_model == pytest.approx(checks.andersen(fit).p_model, abs=0.12)
    assert "199 parametric bootstrap" in " ".join(drawn.notes)


def test_a_sparse_split_says_so_and_falls_back_on_the_robust_p():
    test = checks.andersen(lpcm.fit(trial(8, sizes=(20, 20), top=3, rare=1.5), inference="model"))
    assert test.pvalue == test.p_robust
    assert "rare in a subgroup" in " ".join(test.notes)


def test_measurements_are_cut_and_blanks_kept():
    frame = trial_frame(9, sizes=(60, 60))
    frame["age"] = frame["person"].where(frame["person"] >= 20)
    test = checks.andersen(lpcm.fit(read(frame, group="group", covariates=["age"])), "age")
    assert test.subgroups["subgroup"].tolist() == ["age <= 69", "age > 69", "(blank)"]


@pytest.mark.parametrize(
    ("split", "message"),
    [("sx", "covariates="), ([9, 3], "rising"), (None, "rising"), (99, "same subgroup")],
)
def test_bad_splits(split, message):
    with pytest.raises(lpcm.LpcmError, match=message):
        checks.andersen(lpcm.fit(trial(1)), split)
