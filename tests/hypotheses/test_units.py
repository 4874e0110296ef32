"""Resampling keeps the unit of inference, names it, and says when there are too few."""

import changing
import numpy as np
import pytest

import lpcm
from lpcm.fitting.estimates import core_of
from lpcm.hypotheses.assignment import Assignment

pytestmark = pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")
KINDS = pytest.mark.parametrize("fit", [lpcm.fit, lpcm.mixed.fit])
SITES = changing.frame(0, persons=120, sites=6, whole_sites=True, items=5)
QUICK = {"seed": 0, "n_jobs": 1}


@KINDS
def test_whole_clusters_move_and_their_few_assignments_are_named(fit):
    test = lpcm.randomization_test(
        fit(changing.read(SITES), cluster="site"), replications=40, **QUICK
    )
    assert test.table.statistic.round(3).nunique() <= 10  # an assignment and its mirror agree
    assert "whole clusters (6 levels of site)" in test.notes[0]
    assert "only 20 distinct assignments" in test.notes[1]


@KINDS
@pytest.mark.parametrize("odd", ["dose", "group"])
def test_one_person_apart_from_their_cluster_is_refused(fit, odd):
    apart = SITES.person == 110
    if odd == "dose":
        data = changing.read(
            SITES.assign(dose=SITES.time * SITES.group * (1 - 0.1 * apart)), doses="dose"
        )
    else:
        data = changing.read(SITES.assign(group=SITES.group * ~apart))
    with pytest.raises(lpcm.DesignError, match=r"between levels of site.*person 110"):
        lpcm.randomization_test(fit(data, cluster="site"))


def test_in_clusters_that_hold_both_arms_persons_move_within_them():
    fit = lpcm.fit(changing.data(0, persons=60, sites=4), cluster="site")
    source, site = (
        Assignment.of(core_of(fit), None).draw(np.random.default_rng(0)),
        fit.data.covariates.site,
    )
    assert (site.to_numpy()[source] == site).all() and (source != np.arange(60)).any()
    assert (
        "persons within levels of site"
        in lpcm.randomization_test(fit, replications=2, **QUICK).notes[0]
    )


def test_strata_must_hold_whole_clusters():
    data = changing.read(SITES.assign(sex=SITES.person % 2), covariates=["site", "sex"])
    with pytest.raises(lpcm.DesignError, match="whole clusters"):
        lpcm.randomization_test(lpcm.fit(data, cluster="site"), strata="sex")


@KINDS
def test_an_arm_of_one_cluster_has_no_bootstrap(fit):
    data = changing.read(SITES.assign(site=SITES.site.clip(upper=3)))
    with pytest.raises(lpcm.DesignError, match="Group 1 lies in one level of site"):
        lpcm.bootstrap(fit(data, cluster="site"))


@KINDS
def test_with_few_clusters_the_interval_is_as_wide_as_a_t_interval(fit):
    fitted = fit(changing.read(SITES), cluster="site")
    result, row = lpcm.bootstrap(fitted, replications=100, **QUICK), fitted.effects.iloc[-1]
    found = result.table.loc["treatment[1, 1]"]
    assert found.ci_high - found.ci_low == pytest.approx(row.ci_high - row.ci_low, rel=0.25)
    assert "the 6 levels of site" in result.notes[0] and "too few clusters" in result.notes[1]
