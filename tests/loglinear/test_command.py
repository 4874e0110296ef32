import json

import pytest
import trials

import lpcm
from lpcm.cli import main


@pytest.fixture
def command(tmp_path, capsys):
    def run(frame, *flags):
        frame.to_csv(tmp_path / "trial.csv", index=False)
        described = ["--person", "person", "--time", "time", "--group", "group", "--items", "q*"]
        code = main(["loglinear", str(tmp_path / "trial.csv"), *described, *flags])
        return code, *capsys.readouterr()

    return run


def test_text_and_json(command):
    frame = trials.trial_frame(1, sizes=(100, 100))
    flags = ["--terms", "q1:q2,q3:previous", "--candidates", "*:group", "--margin", "q1:q4"]
    code, text, _ = command(frame, *flags)
    assert code == 0
    assert all(part in text for part in ("q3:previous[0, 1]", "Margin q1:q4", "first 5 of 5"))
    found = json.loads(command(frame, *flags, "--format", "json")[1])
    fit = lpcm.loglinear.fit(trials.read(frame, group="group"), ["q1:q2", "q3:previous"])
    assert found["llf"] == pytest.approx(fit.llf)
    assert (found["test_of_terms"]["df"], len(found["screen"])) == (7, 5)


def test_weight_sums(command):
    frame = trials.trial_frame(2)
    flags = ["a:q1,q2=0,1,2", "--weight-sum", "b:q3,q4=0,1,2", "--weight-sum", "b:q5=0,1,2"]
    found = json.loads(command(frame, "--weight-sum", *flags, "--format", "json")[1])
    traits = {"a": ["q1", "q2"], "b": ["q3", "q4", "q5"]}
    fit = lpcm.fit(trials.read(frame, group="group"), traits=traits)
    assert (found["llf"], found["n_params"]) == (pytest.approx(fit.llf), fit.n_params)


def test_the_logit_model(command):
    frame = trials.trial_frame(3, sizes=(100, 100), top=1)
    found = json.loads(command(frame, "--logit", "--format", "json")[1])
    assert found["df_resid"] == 9 * 8


@pytest.mark.parametrize("flags", [["--terms", "q1:q9"], ["--logit", "--screen"]])
def test_bad_input_exits_2(command, flags):
    code, out, error = command(trials.trial_frame(4), *flags)
    assert (code, out) == (2, "")
    assert flags[-1] in error
