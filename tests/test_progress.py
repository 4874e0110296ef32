import io
import sys

import pytest

from lpcm import _progress
from lpcm._progress import report, silence, stage


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(_progress, "monotonic", lambda: now[0])
    return now


def work(clock, seconds):
    with stage("analysing"), stage("fitting"):
        for second in range(seconds):
            clock[0] += 1
            report(f"step {second + 1}")


def test_short_work_is_silent(clock, capsys):
    work(clock, 1)
    work(clock, 1)
    report("outside any stage")
    assert capsys.readouterr() == ("", "")


def test_a_log_gets_a_plain_line_after_two_seconds_and_then_every_ten(clock, capsys):
    work(clock, 13)
    lines = "lpcm (2 s): analysing, fitting, step 2\nlpcm (12 s): analysing, fitting, step 12\n"
    assert capsys.readouterr() == ("", lines)


def test_a_terminal_gets_one_line_that_is_erased(clock, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    work(clock, 3)
    drawn = [line.strip()[-6:] for line in terminal.getvalue().split("\r")]
    assert drawn == ["", "step 2", "step 3", "", ""]


def test_silence_holds_inside_a_stage(clock, capsys):
    with stage("resampling"), silence():
        work(clock, 5)
    assert capsys.readouterr() == ("", "")


def test_a_missing_or_closed_stderr_is_passed_over(clock, capsys, monkeypatch):
    closed = io.StringIO()
    closed.close()
    for stream in (None, closed):
        monkeypatch.setattr(sys, "stderr", stream)
        work(clock, 3)
    assert capsys.readouterr().out == ""
