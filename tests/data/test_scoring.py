import warnings

import numpy as np
import pandas as pd
import pytest

import lpcm

pytestmark = pytest.mark.filterwarnings("error")
WORDS = ["None", "Mild", "Moderate", "Severe"]


def spelled(trial, words):
    cells = {item: trial.frame[item].map(dict(enumerate(words))) for item in trial.items}
    return trial.frame.assign(**cells)


def survey(seed, persons, items, top, mean=0.0):
    """Simulated partial credit answers."""
    rng = np.random.default_rng(seed)
    steps = np.sort(rng.normal(0, 1.5, (items, top)), axis=1).cumsum(axis=1)
    logits = rng.normal(mean, 1.2, (persons, 1, 1)) * np.arange(top + 1)
    logits = logits - np.c_[np.zeros(items), steps]
    return pd.DataFrame((logits + rng.gumbel(size=logits.shape)).argmax(axis=2)).add_prefix("q")


@pytest.mark.parametrize(
    ("words", "categories"),
    [
        ([1, 2, 3, 4], None),
        ([201, 202, 203, 204], None),
        ([-3, -2, -1, 0], None),
        (["0", " 1", "2.0", "3,0"], None),
        ([1, 2, 3, 4], ["1", "2", "3", "4"]),
        ([0, 25, 50, 100], [0, 25, 50, 100]),
        ([0.5, 1.5, 2.5, 3.5], [0.5, 1.5, 2.5, 3.5]),
        ([4, 3, 2, 1], [4, 3, 2, 1]),
        (WORDS, WORDS),
        (["NONE", " mild ", "Moderate.", "severe"], WORDS),
        (["NA", "b", "c", "d"], ["NA", "b", "c", "d"]),
        (["1 (Not bad)", "2", "3", "4 (Extremely bad)"], None),
        (["1 = never", "2 - rarely", "3. often", "Always (4)"], range(1, 5)),
        (["1 (None)", "2 (Mild)", "3 (Moderate)", "4 (Severe)"], WORDS),
    ],
)
def test_codings(trial, words, categories):
    trial.check(trial.read(spelled(trial, words), categories=categories))


@pytest.mark.parametrize("dtype", ["Int8", "Float64", "float32", "category", "string", object])
def test_dtypes(trial, dtype):
    trial.check(trial.read(trial.frame.astype({"q1": dtype, "q3": dtype})))


def test_booleans():
    data = lpcm.read(pd.DataFrame({"a": [True, False], "b": ["FALSE", "TRUE"], "c": [0, 1]}))
    assert data.scores[:, 0].tolist() == [[1, 0, 0], [0, 1, 1]]


def test_ordered_categoricals_state_their_order(trial, refused):
    frame = spelled(trial, WORDS)
    ordered = pd.CategoricalDtype([*WORDS, "Refused"], ordered=True)
    data = trial.read(frame.astype(dict.fromkeys(trial.items, ordered)), missing="refused")
    trial.check(data)
    assert data.categories["q1"] == tuple(WORDS)
    with refused("'q1'", "categories="):
        trial.read(frame.astype(dict.fromkeys(trial.items, "category")))


def test_ranges_of_days_are_not_codes(trial, refused):
    with refused("categories="):
        trial.read(spelled(trial, ["0", "1-2 days", "3-4 days", "5-7 days"]))


@pytest.mark.parametrize("value", [2.5, 9, 96, -99, -9, 999, 1e300, np.inf, "UNK"])
@pytest.mark.parametrize("categories", [None, range(4)])
def test_strays(trial, refused, value, categories):
    frame = trial.frame.astype({"q2": object} if value == "UNK" else {})
    frame.loc[4, "q2"] = value
    shown = "10000" if value == 1e300 else str(value)
    with refused("'q2'", shown, "person 002 (row 4)", "Week 8", "missing="):
        trial.read(frame, categories=categories)
    data = trial.read(frame, categories=categories, missing=[str(value) if value == 9 else value])
    trial.scores[1, 1, 1] = -1
    trial.check(data)
    assert any("1 cell counted as no answer" in note for note in data.notes)


def test_several_strays_are_named_together(trial, refused):
    trial.frame.loc[:3, "q1"] = [-99, 9, 96, 97]
    with refused("from 0 to 3", "missing=[-99, 9, 96, 97]"):
        trial.read()


def test_fractions_that_share_a_fraction_are_refused(refused):
    with refused("0.5"):
        lpcm.read(pd.DataFrame({"q": [0.5, 1, np.nan]}))


@pytest.mark.parametrize("value", [-1, 6])
def test_doubtful_codes_warn(value):
    frame = survey(1, 300, 5, 3)
    frame.loc[7, "q2"] = value
    with pytest.warns(lpcm.DataWarning, match=f"'q2' has {value} for row 7"):
        assert any("missing=" in note for note in lpcm.read(frame).notes)


def test_nine_beside_long_items_warns():
    frame = survey(1, 300, 3, 10).assign(short=survey(1, 300, 1, 3).q0)
    frame.loc[7, "short"] = 9
    with pytest.warns(lpcm.DataWarning, match="'short' has 9"):
        lpcm.read(frame)


def test_unused_categories_keep_their_scores(trial):
    frame = trial.frame.replace({2.0: 3.0})
    np.testing.assert_array_equal(
        trial.read(frame).scores, np.where(trial.scores == 2, 3, trial.scores)
    )
    with pytest.warns(lpcm.DataWarning, match=r"categories=\[0, 2, 4, 6\]"):
        trial.read(spelled(trial, [0, 2, 4, 6]))


def test_sparse_eleven_point_scales():
    for seed in range(60):
        frame = survey(seed, 16, 3, 10, mean=-(seed % 3))
        expected = frame.to_numpy() - frame.to_numpy().min()
        np.testing.assert_array_equal(lpcm.read(frame).scores[:, 0], expected)


def test_totals(refused):
    frame = survey(2, 300, 9, 3)
    with refused("'total'", "leave it out"):
        lpcm.read(frame.assign(total=frame.sum(axis=1)), items="*")
    with pytest.warns(lpcm.DataWarning, match="total is the sum"):
        lpcm.read(frame[["q0", "q1"]].assign(total=frame.q0 + frame.q1), items="*")


def test_reverse(trial):
    data = trial.read(trial.frame.assign(q2=3 - trial.frame.q2), reverse="q2")
    trial.check(data)
    assert data.categories["q2"] == (3, 2, 1, 0) and data.categories["q1"] == (0, 1, 2, 3)


def test_reverse_with_unequal_ranges():
    frame = pd.DataFrame({"long": [0, 1, 2, 3, 4], "short": [2, 2, 1, 0, 0]})
    with pytest.warns(lpcm.DataWarning, match=r"short \(0 to 2\).*shifted"):
        lpcm.read(frame, reverse="short")
    data = lpcm.read(frame, reverse="short", categories={"short": range(3), "*": range(5)})
    assert data.scores[:, 0].T.tolist() == [[0, 1, 2, 3, 4], [0, 0, 1, 2, 2]]


def test_missing_by_item(refused):
    frame = pd.DataFrame({"a": [0, 1, 9], "b": [0, 9, 10]})
    categories = {"a": [0, 1], "b": range(11)}
    data = lpcm.read(frame, categories=categories, missing={"a": 9})
    assert data.scores[:, 0].T.tolist() == [[0, 1, -1], [0, 9, 10]]
    with refused("both", "item b"):
        lpcm.read(frame, categories=categories, missing=9)


@pytest.mark.parametrize("categories", [[1], [1, "1"], 4, {1, 2}, range(10**12)])
def test_ill_formed_categories(trial, refused, categories):
    with refused("categories="):
        trial.read(categories=categories)


def test_many_distinct_labels():
    frame = pd.DataFrame({f"q{n}": [f"low {n}", f"high {n}"] for n in range(200)})
    data = lpcm.read(frame, categories={item: frame[item] for item in frame})
    assert data.scores[:, 0].tolist() == [[0] * 200, [1] * 200]


@pytest.mark.parametrize("flipped", [1, 5])
def test_forgotten_reverse_warns(flipped):
    frame = survey(3, 150, 11, 3)
    frame.iloc[:, :flipped] = 3 - frame.iloc[:, :flipped]
    with pytest.warns(lpcm.DataWarning, match="reverse=") as caught:
        lpcm.read(frame)
    assert [item for item in frame if f"{item} (r" in str(caught[0].message)] == list(frame)[
        :flipped
    ]


def test_chance_does_not_warn():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(100):
            lpcm.read(survey(seed, 30, 12, 3, mean=-2), categories=range(4))
            lpcm.read(pd.DataFrame(np.random.default_rng(seed).integers(0, 4, (87, 24))))
    assert not caught
