"""What `inspect` prints must run as it is, and read the right thing."""

import argparse
import re
import shlex

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import lpcm
from lpcm.cli import main
from lpcm.cli.reading import add_read_arguments, read_data

RNG = np.random.default_rng(0)
SCORES = np.clip(np.rint(RNG.normal(1.5, 0.8, (40, 1, 1)) + RNG.normal(0, 0.8, (40, 2, 5))), 0, 3)
PEOPLE = {
    "Subject": np.arange(101, 141),
    "age": np.arange(40) + 20,
    "Arm": ["drug", "placebo"] * 20,
}
WORDS = ["Never", "Sometimes", "Often", "Always"]
QUESTIONS = [
    "Are you sad?",
    "Tired, at times?",
    "Today: calm?",
    'Do you feel "low" with age',
    "Sleep",
]


def printed(capsys, *words):
    """The printed command's words, and what they and the printed call read."""
    assert main(["inspect", *map(str, words)]) == 0
    out = capsys.readouterr().out
    (line,) = re.findall(r"^lpcm analyze .*", out, re.MULTILINE)
    parser = argparse.ArgumentParser()
    add_read_arguments(parser)
    data = read_data(parser.parse_args(shlex.split(line)[2:]))
    called = eval(re.search(r"^lpcm\.read\(.*?^\)", out, re.MULTILINE | re.DOTALL)[0])
    pd.testing.assert_frame_equal(called.to_frame().astype(str), data.to_frame().astype(str))
    return shlex.split(line)[1:], data, out


def visit(t, names="q{}"):
    names = [names.format(n) for n in range(1, 6)] if isinstance(names, str) else names
    return pd.DataFrame(SCORES[:, t].astype(int), columns=names).assign(**PEOPLE)


def rows(times=("pre", "post"), names="q{}", column="visit"):
    return pd.concat([visit(t, names).assign(**{column: times[t]}) for t in (0, 1)])


def wide(first, second):
    return visit(1, second).merge(visit(0, first))


def adam():
    frame = rows(("Baseline", "End of treatment"), column="AVISIT")
    frame = frame.melt([*PEOPLE, "AVISIT"], var_name="PARAMCD", value_name="AVAL")
    totals = frame.groupby([*PEOPLE, "AVISIT"], as_index=False).AVAL.sum().assign(PARAMCD="qTOT")
    frame = pd.concat([frame, totals, frame[:9].assign(DTYPE="LOCF", AVAL=3)])
    return frame.rename(columns={"Subject": "USUBJID", "Arm": "TRTP"}).assign(STUDYID="x", SITEID=1)


DAYS = RNG.integers(-4, 5, 40) + 42
TABLES = {
    "rows": rows(),
    "late rows first": rows((0, 6)).sort_values("visit", ascending=False, kind="stable"),
    "months and weeks": rows(("Week 6", "Month 3")),
    "no telling names": rows((1, 2), column="k").rename(columns={"Subject": "who"})[
        lambda f: ["who", *f.columns.drop("who")]
    ],
    "totals": rows().assign(q_total=lambda f: f.filter(like="q").sum(axis=1), q_complete=2),
    "questions": rows(names=QUESTIONS),
    "words": rows().replace({f"q{n}": dict(enumerate(WORDS)) for n in range(1, 6)}),
    "days": rows((0, DAYS), column="day"),
    "answers": rows().melt([*PEOPLE, "visit"], var_name="question", value_name="answer"),
    "adam": adam(),
    "prefix": wide("pre_q{}", "post_q{}"),
    "suffix": wide("PHQ.{}.T1", "PHQ.{}.T2"),
    "no gap": wide("t1q{}", "t2q{}"),
    "middle": wide("phq_bl_{}", "phq_w12_{}"),
    "bare baseline": wide("q{}", "q{}_w4"),
    "named items": wide(
        *([f"{q}_{t}" for q in ("sad", "low", "ill", "tense", "slow")] for t in ("before", "after"))
    ),
    "bare names": wide(
        *([f"{q}{t}" for q in ("sad", "low", "ill", "tense", "slow")] for t in ("", "_fu"))
    ),
    "two scales": wide("a{}_pre", "a{}_post").assign(
        b1_pre=1, b1_post=0, a_total_pre=9, a_total_post=9
    ),
}


def check(data):
    assert data.persons.tolist() == list(range(101, 141))
    assert data.groups == ("placebo", "drug")
    np.testing.assert_array_equal(data.scores, SCORES)


@pytest.mark.filterwarnings("error::lpcm.DataWarning")
@pytest.mark.parametrize("name", TABLES)
def test_layouts(name, tmp_path, capsys):
    TABLES[name].to_csv(path := tmp_path / "a study's file.csv", index=False)
    check(printed(capsys, path)[1])
    check(lpcm.read(TABLES[name], **lpcm.inspect(TABLES[name]).arguments))


def test_sheets_and_files_for_each_visit(tmp_path, capsys):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"About": ["A trial"]}).to_excel(book, sheet_name="Notes")
        for t, name in ((1, "post"), (0, "pre")):
            visit(t).to_excel(book, sheet_name=name, index=False)
            visit(t).to_csv(tmp_path / f"{name}.csv", index=False)
    check(printed(capsys, tmp_path / "a.xlsx")[1])
    check(printed(capsys, *(f"{name}={tmp_path / name}.csv" for name in ("pre", "post")))[1])


def test_what_cannot_be_known_is_marked(tmp_path, capsys):
    frame = rows().replace(
        {f"q{n}": dict(enumerate(["nie", "ja, oft", "mal", "NA"])) for n in range(1, 6)}
    )
    found = lpcm.inspect(frame.assign(Arm=frame.Subject % 2))
    assert "unknown" in found.doubts["categories"] and {"control", "reverse"} <= set(found.doubts)
    assert re.search(r"categories=\[.*'ja, oft'.*\],  # check", found.call)
    assert "person" not in found.doubts

    frame = rows().reset_index(drop=True)
    frame.loc[:3, "q2"] = [-99, 8, -99, 8]
    labels = {"q2": {0: "<never>", 8: "Don't know"}}
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), variable_value_labels=labels)
    _, data, out = printed(capsys, tmp_path / "a.sav")
    assert "missing=[-99, 8],  # check" in out and (data.scores[:4, 0, 1] == -1).all()
    assert "&lt;never&gt;" in lpcm.inspect(tmp_path / "a.sav")._repr_html_()


@pytest.mark.parametrize("seed", range(40))
def test_any_table_gets_an_answer(seed):
    rng = np.random.default_rng(seed)
    size = rng.choice([1, 3, 40])
    cells = [
        [0, 1, 2],
        ["a", "b", None],
        [None],
        [1.5, np.inf, -9],
        range(40),
        ["2024-01-05", "2024-03-01", "x"],
        [True, "NA"],
    ]
    names = [
        "id",
        "visit",
        "day",
        "arm",
        "item",
        "value",
        "base",
        "chg",
        "DTYPE",
        "q1",
        "q2",
        "q1_pre",
        "q1_post",
        "",
    ]
    chosen = rng.choice(names, rng.integers(1, 12), replace=seed % 4 == 0)
    frame = pd.DataFrame(
        [rng.choice(np.array(cells[rng.integers(7)], object), size) for _ in chosen], chosen
    ).T
    assert re.search("This reads|this is refused", str(lpcm.inspect(frame)))


def test_the_demo(tmp_path, capsys):
    lpcm.planning.widowitz_stand_in().to_csv(tmp_path / "trial.csv", index=False)
    command, data, _ = printed(capsys, tmp_path / "trial.csv")
    assert (data.scores.shape, data.times) == ((87, 2, 24), ("baseline", "follow-up"))
    assert main(command) == 0 and "Conclusion" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:These items run against")
@pytest.mark.parametrize(
    ("words", "persons", "times", "items", "groups"),
    [
        ("woodworth2017/ahi-cesd.csv", 295, tuple(range(6)), 24, 4),
        ("self_esteem/sses.csv", 73, ("Pre", "Post"), 20, 3),
        ("antidepressant/long.csv", 172, (0, 1, 2, 4, 6), 1, 2),
        ("antidepressant/antidepressant_data.rda", 172, ("baseline", 4, 5, 6, 7), 1, 2),
        (
            "cdisc_pilot/qsco.xpt --persons cdisc_pilot/dm.xpt",
            254,
            ("BASELINE", "WEEK 8", "WEEK 16", "WEEK 24"),
            8,
            3,
        ),
    ],
)
def test_real_files(real_data, monkeypatch, capsys, words, persons, times, items, groups):
    monkeypatch.chdir(real_data)
    data = printed(capsys, *words.split())[1]
    assert data.times == times
    assert (len(data.persons), len(data.items), len(data.groups)) == (persons, items, groups)
