import json

import pytest

import lpcm
from lpcm.cli import main
from lpcm.planning import power

SCALE = ["power", "--n-items", "5", "--n-categories", "3", "--change-sd", "0.5"]


def answer(capsys, flags):
    assert main([*SCALE, *flags.split(), "--format", "json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_flags_mean_what_the_arguments_mean(capsys):
    got = answer(capsys, "--n 30,60 --n-visits 3 --effect -0.2,-0.6 --trend -0.3 --dropout 0.2")
    design = lpcm.Design({f"q{i}": 2 for i in range(1, 6)}, range(3), ["control", "treated"])
    values = {"trend": -0.3, "treatment[treated, 1]": -0.2, "treatment[treated, 2]": -0.6}
    expected = power(design, [30, 60], parameters=values, change_sd=0.5, dropout=0.2)
    assert (got["power"], got["df"], got["sizes"]) == (expected.power, 2, expected.sizes)
    assert got["curve"] == expected.curve().to_dict("records")


def test_size_and_effect_answer_each_other(capsys):
    n = answer(capsys, "--n-groups 1 --effect 0.3")["n"]
    assert answer(capsys, f"--n-groups 1 --n {n}")["effect"] == pytest.approx(0.3, abs=0.005)


def test_text_reports_the_simulation(capsys):
    flags = "--n 60 --effect 0.5 --replications 10 --seed 4 --jobs 1"
    assert main([*SCALE, *flags.split()]) == 0
    text = capsys.readouterr().out
    assert "MC error" in text
    assert "Simulated 10 trials with seed 4" in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Give --effect"),
        ("--n 50 --effect 1 --target 0.9", "settle the power"),
        ("--effect 1,2", "one for each follow-up"),
        ("--effect 1 --n-visits 1", "--n-visits"),
        ("--effect nan", "must be a number"),
        ("--n 10,10,10", "each of the 2 groups"),
        ("--n 50 --n-groups 1 --trend 1", "not --trend"),
    ],
)
def test_bad_input_exits_2(capsys, flags, message):
    assert main([*SCALE, *flags.split()]) == 2
    assert message in capsys.readouterr().err
