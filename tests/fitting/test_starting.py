"""A start from another fit saves iterations and changes no result."""

import numpy as np
import pandas as pd
import pytest

import lpcm
from lpcm.cml.likelihood import ConditionalLikelihood
from lpcm.fitting.estimates import core_of


@pytest.fixture(params=["group", "doses"])
def data(request):
    rng = np.random.default_rng(0)
    person, t = np.divmod(np.arange(450), 3)
    chance = 1 / (1 + np.exp(rng.normal(size=150)[person] + 0.3 * t))
    frame = pd.DataFrame(rng.binomial(3, chance[:, None], (450, 5))).add_prefix("q")
    frame = frame.mask(rng.random(frame.shape) < 0.05)
    frame = frame.assign(id=person, t=t, group=person % 2, doses=t * (person % 7))
    return lpcm.read(frame, person="id", time="t", items="q*", **{request.param: request.param})


def test_the_chain_and_the_checks_keep_their_numbers(data, monkeypatch):
    def run(warm):
        monkeypatch.setattr(ConditionalLikelihood, "is_costly", lambda *_: warm)
        analysis = lpcm.analyze(data)
        checks = lpcm.checks.andersen, lpcm.checks.response_style
        tests = [check(analysis.main_fit) for check in checks]
        return analysis, [(test.statistic, test.p_robust) for test in tests]

    (cold, cold_checks), (warm, warm_checks) = run(False), run(True)
    pd.testing.assert_frame_equal(warm.tests, cold.tests, rtol=1e-6)
    np.testing.assert_allclose(warm_checks, cold_checks, rtol=1e-6)
    for name in ("common_effects", "trend_only", "item_trend_only", "no_change"):
        np.testing.assert_allclose(warm.fits[name].params, cold.fits[name].params, atol=1e-10)
        np.testing.assert_allclose(warm.fits[name].bse, cold.fits[name].bse, rtol=1e-6)
        assert len(warm.fits[name].history) < len(cold.fits[name].history)


def test_the_chain_pools_once(data):
    assert len({id(core_of(fit).likelihood.pool) for fit in lpcm.analyze(data).fits.values()}) == 1
