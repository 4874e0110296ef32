"""event=, in each form that studies have."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import lpcm

FIRST = np.array([1, 2, 3, 3, 2] * 6)  # each person's first visit affected; 3 is none
EACH, VISIT = np.repeat(FIRST, 3), np.tile([0, 1, 2], 30)
WEEKS = np.array(["Week 0", "Week 8", "Week 16", None], dtype=object)
WINDOWS = {"start": (-7, 0), "middle": (49, 63), "end": (105, 119)}


def check(data, trial, first=FIRST, visits=(0, 1, 2)):
    expected = trial.scores[:, visits].copy()
    for person, start in enumerate(first):
        expected[person, start:] = -1
    assert data.event_time.tolist() == list(first)
    np.testing.assert_array_equal(data.scores, expected)


def per_person(*values):
    """One for each of the three values in FIRST, on all of a person's rows."""
    return np.array([None, *values], dtype=object)[EACH]


@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize("marked", [VISIT >= EACH, VISIT == EACH])
@pytest.mark.parametrize(
    "no, yes", [(0, 1), (None, 1), (False, True), ("No", "Yes"), ("NA", "Rescue")]
)
def test_flags_on_the_visit_rows(trial, no, yes, marked, numbered):
    frame = trial.frame.assign(ice=[yes if own else no for own in marked])
    frame = frame.assign(visit=VISIT) if numbered else frame
    check(trial.read(frame, event="ice"), trial)
    answers = frame.melt(["id", "visit", "arm", "ice"])
    check(trial.read(answers, item="variable", response="value", event="ice"), trial)


def test_a_persons_first_visit_in_each_table(trial):
    frame = trial.frame.assign(ice=WEEKS[EACH])
    check(trial.read(frame, event="ice"), trial)
    check(trial.read(frame.assign(ice=frame.ice.where(VISIT == 0)), event="ice"), trial)
    people = frame[["id", "ice"]].dropna().drop_duplicates()[::-1]
    check(trial.read(persons=people, event="ice"), trial)
    wide = trial.frame.pivot(index=["id", "arm"], columns="visit")
    wide.columns = [f"{item}_{visit}" for item, visit in wide.columns]
    wide = wide.reset_index().assign(ice=WEEKS[FIRST])
    check(trial.read(wide, time=None, columns="{item}_{time}", event="ice"), trial)


def test_times_between_numbered_visits(trial):
    frame = trial.frame.assign(visit=VISIT * 8, ice=per_person(8, 8.5, None))
    check(trial.read(frame, event="ice"), trial)
    with pytest.warns(lpcm.DataWarning, match="18 persons, the event comes after the last"):
        trial.read(frame.assign(ice=per_person(56, 112, None)), event="ice")


@pytest.mark.parametrize("ice", [VISIT == EACH, WEEKS[EACH]])
def test_an_event_at_a_visit_that_is_left_out(trial, ice):
    data = trial.read(trial.frame.assign(ice=ice), times=["Week 0", "Week 16"], event="ice")
    check(data, trial, np.where(FIRST < 3, 1, 2), (0, 2))


def test_windows_go_by_the_persons_own_day(trial):
    frame = trial.frame.assign(visit=np.array([-1, 52, 110])[VISIT])
    for ice in (per_person(52, 53, 111), per_person("middle", "end", None), VISIT == EACH):
        check(trial.read(frame.assign(ice=ice), windows=WINDOWS, event="ice"), trial)
    between = frame[VISIT == EACH].assign(visit=lambda rows: rows.visit - 20, ice="yes")
    check(trial.read(pd.concat([frame, between]), windows=WINDOWS, event="ice"), trial)
    zero = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(90) // 3, "D")
    days = per_person(52, 53, np.nan).astype(float)
    frame = frame.assign(zero=zero, visit=zero + pd.to_timedelta(frame.visit, "D"))
    for ice in (days, zero + pd.to_timedelta(days, "D")):
        data = trial.read(frame.assign(ice=ice), windows=WINDOWS, origin="zero", event="ice")
        check(data, trial)


@pytest.mark.parametrize("ice", [VISIT >= EACH, per_person(3, 16, None)])
def test_with_a_baseline_column(trial, ice):
    frame = trial.frame.assign(visit=VISIT * 8, ice=ice)
    frame = frame[VISIT > 0].merge(
        frame.loc[VISIT == 0, ["id", *trial.items]], on="id", suffixes=("", "_0")
    )
    check(trial.read(frame, baseline="{item}_0", event="ice"), trial)


def test_labelled_codes(trial, tmp_path):
    frame = trial.frame.assign(visit=VISIT + 1, flag=(VISIT >= EACH) * 2)
    frame["when"] = per_person(2, 3, np.nan).astype(float)
    labels = {"visit": {1: "pre", 2: "mid", 3: "post"}, "flag": {0: "On study", 2: "Rescued"}}
    pyreadstat.write_sav(frame, str(tmp_path / "e.sav"), variable_value_labels=labels)
    for event in ("flag", "when"):
        check(trial.read(tmp_path / "e.sav", items="q*", event=event), trial)


def test_the_note_counts_by_group(trial):
    data = trial.read(trial.frame.assign(ice=VISIT == EACH), event="ice")
    assert (
        "24 visits of 18 persons (Placebo: 12 visits of 9 persons; Thérapie: 12 visits of 9"
    ) in " ".join(data.notes)
    assert trial.read().event_time is None


def test_pruning_weights_and_doses(trial):
    frame = trial.frame.assign(ice=VISIT == EACH, n=np.arange(90) // 3 % 3)
    frame["dose"] = np.where(VISIT < EACH, VISIT, np.nan)
    frame.loc[VISIT == 1, trial.items] = np.nan
    with pytest.warns(lpcm.DataWarning, match="Left out visit Week 8"):
        data = trial.read(frame, event="ice", weights="n", doses="dose")
    expected = np.where(FIRST < 3, 1, 2)[np.arange(30) % 3 > 0]
    assert data.event_time.tolist() == expected.tolist()
    assert data._take([3, 0, 0]).event_time.tolist() == expected[[3, 0, 0]].tolist()
    assert "at 18 visits of 18 persons" in " ".join(data.notes)


def test_a_visit_that_is_wholly_set_aside(trial):
    with pytest.warns(lpcm.DataWarning, match="Week 16, where nobody answered before their event"):
        data = trial.read(trial.frame.assign(ice=VISIT == 2), event="ice")
    check(data, trial, [2] * 30, (0, 1))


@pytest.mark.parametrize(
    "ice, words",
    [
        (per_person(1, 1, 0), "whether there was an event"),
        (per_person(1, 1, None), "whether there was an event"),
        (per_person("yes", "yes", "no"), "whether there was an event"),
        (per_person(1, 2, 0), "0 may mean no event"),
        (per_person(-1, 2, None), "at or before the baseline"),
        (VISIT == EACH - 1, "at or before the baseline"),
        (per_person("Rescue", "Rescue", None), "'Rescue' for person 001"),
        (np.where(VISIT == EACH, 2, np.nan), "may say when the event was, or only mark"),
    ],
)
def test_refusals(trial, refused, ice, words):
    with refused("'ice'", words):
        trial.read(trial.frame.assign(visit=VISIT, ice=ice), event="ice")


def test_two_visits_called_0_and_1(trial, refused):
    frame = trial.frame.assign(visit=VISIT, ice=per_person(1, 1, 0))[VISIT < 2]
    with refused("whether there was an event"):
        trial.read(frame, event="ice")
    data = trial.read(frame.assign(ice=frame.ice.where(frame.ice == 1)), event="ice")
    check(data, trial, np.where(FIRST < 3, 1, 2), (0, 1))


def test_an_unscheduled_row_has_no_place(trial, refused):
    extra = trial.frame[:1].assign(visit="Unscheduled", ice="Y")
    with refused("person 001", "no evident place", "where="):
        trial.read(pd.concat([trial.frame, extra]), times=WEEKS[:3], event="ice")


def test_numbered_kinds_of_event_after_zeros(trial):
    frame = trial.frame.assign(visit=VISIT, ice=(VISIT >= EACH) * 2)
    with pytest.warns(lpcm.DataWarning, match="taken as marks"):
        check(trial.read(frame, event="ice"), trial)


def test_a_code_for_unknown_is_warned_of(trial):
    with pytest.warns(lpcm.DataWarning, match="'Unknown' counts as an event"):
        trial.read(trial.frame.assign(ice=np.where(VISIT == EACH, "Unknown", "No")), event="ice")
