import numpy as np
import pandas as pd
import pytest

import lpcm

pytestmark = pytest.mark.filterwarnings("error")


def roster(trial):
    return trial.frame[["id", "arm"]].drop_duplicates().assign(age=range(40, 70))[::-1]


def test_control(trial):
    assert any("control is 'Placebo'" in note for note in trial.read().notes)
    trial.frame["arm"] = np.repeat(["10", "4", "2.0"] * 10, 3)
    assert trial.read().groups == (2, 4, 10)
    for control in (4, "4", np.float64(4)):
        data = trial.read(control=control)
        assert data.groups == (4, 2, 10) and data.group_index.tolist() == [2, 0, 1] * 10


def test_spellings_are_joined(trial):
    trial.frame.loc[:2, "arm"] = ["PLACEBO ", "Placebo.", "Ｐｌａｃｅｂｏ"]
    trial.frame.loc[1, "visit"] = "week  8"
    data = trial.read()
    trial.check(data)
    assert any("'PLACEBO'" in note for note in data.notes)


def test_lone_group_warns(trial):
    trial.frame.loc[:2, "arm"] = "Plcebo"
    with pytest.warns(lpcm.DataWarning, match="001 is alone in group 'Plcebo'"):
        trial.read()


def test_lookalike_ids_warn(trial):
    trial.frame.loc[1, "id"] = "1"
    with pytest.warns(lpcm.DataWarning, match="'001', '1'"):
        assert len(trial.read().persons) == 31


def test_two_groups_or_none(trial, refused):
    trial.frame.loc[1, "arm"] = "Thérapie"
    with refused("Person 001", "'arm'", "'Placebo' in row 0", "'Thérapie' in row 1"):
        trial.read()
    trial.frame.loc[:2, "arm"] = None
    with refused("no group for person 001", "'arm'"):
        trial.read()
    assert len(trial.read(where={"arm": ["Placebo", "Thérapie"]}).persons) == 29
    trial.frame.loc[:2, trial.items] = np.nan
    data = trial.read()
    np.testing.assert_array_equal(data.scores, trial.scores[1:])
    assert any("1 person with no group and no answer: 001" in note for note in data.notes)


@pytest.mark.parametrize("blank", [None, "", "NA"])
def test_arm_on_the_baseline_row_only(trial, blank):
    trial.frame.loc[trial.frame.visit != "Week 0", "arm"] = blank
    trial.check(trial.read())
    if blank != "NA":
        later = trial.read(times=["Week 8", "Week 16"])
        assert later.group_index.tolist() == [0, 1] * 15
        placebo = trial.read(where={"arm": "placebo"})
        np.testing.assert_array_equal(placebo.scores, trial.scores[::2])


def test_second_table(trial, refused):
    frame, people = trial.frame.drop(columns="arm"), roster(trial)
    failure = pd.DataFrame({"id": ["500"], "arm": ["Screen failure"]})
    data = trial.read(frame, persons=pd.concat([people, failure]), covariates="age")
    trial.check(data)
    assert data.covariates.age.tolist() == list(range(40, 70))
    assert any("1 person in persons= with no responses" in note for note in data.notes)
    trial.check(trial.read(frame, persons=people.astype({"id": int})))
    older = trial.read(frame, persons=people, where={"age": ["41", 69]})
    np.testing.assert_array_equal(older.scores, trial.scores[[1, 29]])
    with refused("person 030", "no such ID"):
        trial.read(frame, persons=people[1:])
    with refused("No ID"):
        trial.read(frame, persons=people.assign(id="S" + people.id))
    with refused("Person 002", "two groups"):
        trial.read(persons=people.assign(arm="Placebo"))
    with refused("Person 001", "more than one"):
        trial.read(frame, persons=pd.concat([people, people[-1:].assign(arm="Other")]))


def test_where(trial, refused):
    trial.frame["flag"] = [1, None, 1] * 30
    for value in (1, "1", [1.0]):
        data = trial.read(where={"flag": value})
        np.testing.assert_array_equal(data.scores, trial.scores[:, ::2])
    assert any("where= left out 30 rows" in note for note in data.notes)
    assert trial.read(where={"flag": None}).times == ("Week 8",)
    with refused("where=", "'flag'"):
        trial.read(where={"flag": 2})
    with pytest.warns(lpcm.DataWarning, match="Therapy"):
        trial.read(items="q*", where={"arm": ["Placebo", "Therapy"]})


def test_covariates(trial, refused):
    trial.frame["age"] = np.repeat(["-999", "99", *["41,5"] * 28], 3)
    trial.frame["sex"] = ["f", None, None] * 30
    data = trial.read(covariates=["age", "sex"], missing=[99, -999])
    np.testing.assert_array_equal(data.covariates.age, [np.nan, 99, *[41.5] * 28])
    assert data.covariates.sex.tolist() == ["f"] * 30
    with refused("Person 001", "'visit'"):
        trial.read(items="q*", covariates="visit")


def test_weights(trial, refused):
    trial.frame["n"] = np.repeat(np.arange(30.0), 3)
    data = trial.read(weights="n")
    assert data.weights.tolist() == list(range(1, 30)) and data.persons[0] == "002"
    for value in (1.5, -1, np.inf, np.nan):
        trial.frame.loc[:2, "n"] = value
        with refused("'n'", "person 001"):
            trial.read(weights="n")


def test_doses(trial, refused):
    doses = np.arange(90).reshape(30, 3) / 4 + 1
    trial.frame["dose"] = doses.ravel()
    np.testing.assert_array_equal(trial.read(doses="dose").doses["dose"], doses)
    long = trial.frame.melt(["id", "visit", "arm", "dose"])
    arguments = {"item": "variable", "response": "value", "doses": ["dose"]}
    np.testing.assert_array_equal(trial.read(long, **arguments).doses["dose"], doses)
    long.loc[0, "dose"] = 7
    with refused("several doses", "person 001"):
        trial.read(long, **arguments)
    for blank in (np.nan, -999):
        trial.frame.loc[1, "dose"] = blank
        with refused("'dose'", "blank", "person 001", "Week 8"):
            trial.read(doses="dose", missing=-999)
    trial.frame.loc[1, trial.items] = np.nan
    assert np.isnan(trial.read(doses="dose", missing=-999).doses["dose"][0, 1])


def test_doses_by_pattern(refused):
    frame = pd.DataFrame({"a_0": [0, 1], "a_1": [1, 2], "dose_1": [5, 0.5]})
    data = lpcm.read(frame, columns="{item}_{time}", doses="dose_{time}")
    assert data.items == ("a",) and data.doses["dose"].tolist() == [[0, 5], [0, 0.5]]
    data = lpcm.read(frame.assign(dose_0=2), columns="{item}_{time}", doses="dose_{time}")
    assert data.doses["dose"].tolist() == [[2, 5], [2, 0.5]]
    with refused("{time}"):
        lpcm.read(frame, columns="{item}_{time}", doses="dose_1")
    with refused("visit 2"):
        lpcm.read(frame.assign(a_2=1), columns="{item}_{time}", doses="dose_{time}")


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["0,5", "1,250"], None, [0.5, 1.25]),
        (["0.5", "1,250"], None, [0.5, 1250]),
        (["1.250,5", "2"], None, [1250.5, 2]),
        (["1,250", "2"], ".", [1250, 2]),
        (["1,250", "2"], ",", [1.25, 2]),
        (["1,250", "2"], None, None),
        (["0,5", "0.5"], None, None),
        (["10 mg", "2"], None, None),
    ],
)
def test_decimal_marks(refused, cells, decimal, expected):
    frame = pd.DataFrame({"dose": cells, "q": [0, 1]})
    if expected is None:
        with refused("'dose'", "decimal"):
            lpcm.read(frame, doses="dose")
    else:
        data = lpcm.read(frame, doses="dose", decimal=decimal)
        assert data.doses["dose"].ravel().tolist() == expected
