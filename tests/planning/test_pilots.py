"""A pilot lends neither its dropout nor the order of its rows."""

import numpy as np
import pandas as pd
import pytest
from trials import read, trial_frame

import lpcm
from lpcm import planning


def dosed(times=2):
    frame = trial_frame(1, sizes=(60, 60), times=times)
    return frame.assign(dose=frame.time * frame.group * (1 + frame.person % 2))


def test_dropouts_get_the_doses_of_those_like_them():
    frame = dosed(times=3)
    leaves = (frame.time == 2) & (frame.dose == 4) & (frame.person < 110)
    pilot = lpcm.fit(read(frame[~leaves], doses="dose"))
    with pytest.warns(lpcm.LpcmWarning, match="25 persons"):
        simulated = planning.simulate(pilot, seed=1)
    assert simulated.dose[simulated.time == 2].value_counts().to_dict() == {0: 60, 2: 30, 4: 30}


def test_a_smaller_trial_keeps_the_mix_of_doses():
    pilot = lpcm.fit(read(dosed(), doses="dose"))
    design = lpcm.Design({"a": 2, "b": 2}, [0, 1], doses={"dose": [[0, 1], [0, 2]] * 30})
    for source, mix in ((pilot, {0: 10, 1: 5, 2: 5}), (design, {1: 10, 2: 10})):
        simulated = planning.simulate(source, 20, seed=1)
        assert simulated.dose[simulated.time == 1].value_counts().to_dict() == mix


@pytest.mark.parametrize("most", [4000, 20])
def test_order_and_frequency_weights_change_nothing(most, monkeypatch):
    monkeypatch.setattr(planning.items, "_MOST_KINDS", most)
    frame = dosed().assign(w=lambda f: 1 + (f.person < 30))
    repeated = pd.concat([frame, frame[frame.w == 2].assign(person=lambda f: f.person + 120)])
    shuffled = repeated.assign(person=np.random.default_rng(0).permutation(150)[repeated.person])
    pilots = [
        read(frame, doses="dose", weights="w"),
        read(repeated, doses="dose"),
        read(shuffled.sort_values("person"), doses="dose"),
    ]
    first, *others = (planning.simulate(lpcm.fit(data), 70, seed=1) for data in pilots)
    for other in others:
        pd.testing.assert_frame_equal(first, other)


def test_a_pilots_table_of_items_gives_its_thresholds():
    pilot = lpcm.fit(read(trial_frame(1)))
    design, traits = lpcm.Design.from_data(pilot.data), {"trait_mean": 0, "trait_sd": 1}
    got, right = (
        planning.simulate(design, 50, item_parameters=given, seed=1, **traits)
        for given in (pilot.item_parameters.iloc[::-1], pilot)
    )
    pd.testing.assert_frame_equal(got, right)
