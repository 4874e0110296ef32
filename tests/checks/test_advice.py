"""The usual set claims a second trait only if it shows within visits."""

import numpy as np
import pandas as pd
import pytest

import lpcm
from lpcm import checks


@pytest.mark.parametrize(("second_trait", "repeated"), [(1.5, 0), (0, 0.9)])
def test_a_second_trait_is_told_from_repeated_answers(second_trait, repeated):
    rng = np.random.default_rng(0)
    level = rng.normal(size=(400, 1)) + np.linspace(-1.5, 1.5, 6)
    level[:, :3] += second_trait * rng.normal(size=(400, 1))
    first, second = (level[..., None] * range(3) + rng.gumbel(size=(2, 400, 6, 3))).argmax(axis=3)
    second = np.where(rng.random(first.shape) < repeated, first, second)
    frame = pd.DataFrame(np.r_[first, second]).add_prefix("q")
    frame = frame.assign(id=np.arange(800) % 400, t=np.arange(800) // 400)
    result = checks.run(lpcm.fit(lpcm.read(frame, person="id", time="t")))
    assert ("Martin-Löf by item" in result.failed) == bool(second_trait)
    assert ("do not measure one trait" in " ".join(result.advice)) == bool(second_trait)
