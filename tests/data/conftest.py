from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import lpcm

ROLES = {"person": "id", "time": "visit", "group": "arm"}


@pytest.fixture
def trial():
    """A simulated trial: its true scores, and its table with a row for each person and visit."""
    rng = np.random.default_rng(0)
    trait = rng.normal(1.5, 0.8, (30, 1, 1))
    scores = np.clip(np.rint(trait + rng.normal(0, 0.8, (30, 3, 4))), 0, 3).astype(int)
    scores[1:][rng.random((29, 3, 4)) < 0.05] = -1
    frame = pd.DataFrame(
        np.where(scores < 0, np.nan, scores).reshape(-1, 4), columns=["q1", "q2", "q3", "q4"]
    )
    frame.insert(0, "id", np.repeat([f"{n:03}" for n in range(1, 31)], 3))
    frame.insert(1, "visit", ["Week 0", "Week 8", "Week 16"] * 30)
    frame.insert(2, "arm", np.repeat(["Placebo", "Thérapie"] * 15, 3))

    def read(source=None, **arguments):
        return lpcm.read(frame if source is None else source, **{**ROLES, **arguments})

    def check(data):
        assert data.persons.tolist() == [f"{n:03}" for n in range(1, 31)]
        assert data.times == ("Week 0", "Week 8", "Week 16")
        assert data.groups == ("Placebo", "Thérapie")
        assert data.group_index.tolist() == [0, 1] * 15
        assert data.scores.dtype == np.int8 and data.scores.flags.c_contiguous
        np.testing.assert_array_equal(data.scores, scores)

    return SimpleNamespace(
        frame=frame, scores=scores, items=["q1", "q2", "q3", "q4"], read=read, check=check
    )


@pytest.fixture
def refused():
    """Expect a DataError whose message holds all these words."""

    class Refusal:
        def __init__(self, *words):
            self.words = words

        def __enter__(self):
            return self

        def __exit__(self, kind, error, traceback):
            assert kind is not None, "nothing was refused"
            if not isinstance(error, lpcm.DataError):
                return False
            assert not [word for word in self.words if word not in str(error)], str(error)
            return True

    return Refusal
