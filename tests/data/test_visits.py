import datetime

import pandas as pd
import pytest

import lpcm


def times_of(visits, **arguments):
    frame = pd.DataFrame({"id": 1, "visit": visits, "q": [n % 2 for n in range(len(visits))]})
    return lpcm.read(frame, person="id", time="visit", **arguments).times


@pytest.mark.parametrize(
    "visits",
    [
        (0, 2, 10),
        (1, 1.5, 10),
        ("Week 8", "WEEK 16"),
        ("T1", "T2", "T10"),
        ("Day -7", "Day 1", "Day 14"),
        ("day-7", "day-14"),
        ("1 month", "3 months", "12 months"),
        ("Baseline", "Week 8", "Week 16"),
        ("baseline_arm_1", "week_8_arm_1", "week_16_arm_1"),
        ("2023-12-31", "2024-01-02"),
        ("31.12.2023", "02.01.2024"),
    ],
)
def test_evident_order(visits):
    assert times_of(visits[::-1]) == times_of(visits) == visits


@pytest.mark.parametrize(
    "visits",
    [
        ("pre", "post"),
        ("Week 8", "Month 1"),
        ("Baseline", "Day -7", "Day 7"),
        ("Baseline", "Visit 1", "Visit 3"),
        ("Screening", "Week 1"),
        ("01/02/2024", "02/01/2024"),
        ("2 days before", "1 day before"),
        ("365", "1,095"),
    ],
)
def test_no_evident_order(visits, refused):
    with refused("no evident order", visits[0], "times="):
        times_of(visits)
    assert times_of(visits, times=visits) == visits


def test_labels_are_plain():
    assert [type(time) for time in times_of(["1.0", " 0"])] == [int, int]
    assert times_of([1.0, 0.0], times=["1", "0"]) == (1, 0)
    days = [datetime.date(2024, 3, 1), datetime.date(2024, 1, 5)]
    assert times_of(pd.to_datetime(days)) == ("2024-01-05", "2024-03-01")
    assert times_of(pd.to_datetime(days), times=days) == ("2024-03-01", "2024-01-05")


def test_ordered_categorical():
    visits = pd.Categorical(["post", "pre"], ["pre", "mid", "post"], ordered=True)
    assert times_of(visits) == ("pre", "post")
