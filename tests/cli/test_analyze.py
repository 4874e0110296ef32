import inspect
import json
import subprocess
import sys

import pytest
from trials import CASES, expected_values, trial_frame

import lpcm
from lpcm.cli import main

FLAGS = ["--person", "person", "--time", "time", "--group", "group", "--items", "q*"]


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def test_json_is_strict_and_notices_go_to_stderr(capsys):
    name = "symptom_gone_in_treated_arm"
    assert main(["analyze", str(CASES / f"{name}.csv"), *FLAGS, "--format", "json"]) == 0
    out, err = capsys.readouterr()
    result = strict(out)
    model = result["models"]["item_effects"]
    assert result["format_version"] == 1
    assert model["llf"] == pytest.approx(expected_values(CASES)[name]["llf"], abs=1e-5)
    assert (model["effects"][-1]["estimate"], model["effects"][-1]["se_model"]) == ("-inf", None)
    assert len(result["tests"]) == 5
    assert "lpcm: warning:" in err


def test_lists_ranges_and_negative_codes(tmp_path, capsys):
    frame = trial_frame(0, times=3).assign(
        site=lambda f: (f.person % 3).map(dict(enumerate("abc")))
    )
    frame[["q1", "q2", "q3"]] -= 1
    frame.loc[:5, "q1"] = [-99, -98] * 3
    frame.to_csv(tmp_path / "trial.csv", index=False)
    flags = "--items q1,q2,q3 --categories -1-1 --missing -99,-98 --times 0,2 --where site=a,b"
    command = ["analyze", str(tmp_path / "trial.csv"), *FLAGS[:6], *flags.split()]
    assert main([*command, "--control", "1", "--format", "json"]) == 0
    data = lpcm.read(
        frame,
        person="person",
        time="time",
        group="group",
        control=1,
        items=["q1", "q2", "q3"],
        missing=[-99, -98],
        times=[0, 2],
        where={"site": ["a", "b"]},
    )
    effects = strict(capsys.readouterr().out)["models"]["common_effects"]["effects"]
    assert [e["estimate"] for e in effects] == pytest.approx(
        lpcm.fit(data).effects.estimate.tolist()
    )


def test_every_argument_of_read_is_a_flag(capsys):
    with pytest.raises(SystemExit):
        main(["analyze", "--help"])
    text = capsys.readouterr().out
    assert [n for n in inspect.signature(lpcm.read).parameters if f"--{n} " not in text] == [
        "source"
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--person", "persn"], "Did you mean 'person'"),
        (["--categories", "0-1"], "categories"),
        (["--categories", "4-1"], "must rise"),
        (["--alpha", "5"], "between 0 and 1"),
    ],
)
def test_bad_input_exits_2(flags, message, capsys):
    assert main(["analyze", str(CASES / "unused_middle_category.csv"), *FLAGS, *flags]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err


def test_the_demo_says_that_it_is_simulated(tmp_path, capsys):
    assert main(["demo", "--save", str(tmp_path / "demo.csv")]) == 0
    out = capsys.readouterr().out
    assert out.startswith("These data are simulated.")
    assert "Conclusion" in out
    assert (tmp_path / "demo.csv").read_text().count("\n") == 1 + 2 * 87


@pytest.mark.parametrize(
    ("flag", "text"), [("--help", "lpcm analyze trial.csv"), ("--version", lpcm.__version__)]
)
def test_help_and_version_import_nothing_heavy(flag, text):
    command = [sys.executable, "-X", "importtime", "-m", "lpcm", flag]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert text in done.stdout
    assert "numpy" not in done.stderr
