"""A report takes only the checks of its own data."""

import json

import pytest
from trials import read, trial_frame

import lpcm
from lpcm import checks, report

FRAME = trial_frame(1)
OTHERS = {
    "answers": lambda: read(trial_frame(2), group="group"),
    "groups": lambda: read(FRAME.assign(group=FRAME.person % 2), group="group"),
    "doses": lambda: read(FRAME.assign(d=FRAME.time * FRAME.group), group="group", doses="d"),
}


@pytest.fixture(scope="module")
def own():
    return lpcm.analyze(read(FRAME, group="group"))


@pytest.mark.parametrize("differing", OTHERS)
def test_checks_of_other_data_are_refused(differing, own, tmp_path):
    foreign = checks.run(lpcm.fit(OTHERS[differing]()), replications=0)
    for write, *path in (
        (report.to_json,),
        (report.tables,),
        (report.write_tables, tmp_path / "t.xlsx"),
        (report.write_html, tmp_path / "r.html"),
    ):
        with pytest.raises(lpcm.DesignError, match=f"{differing} differ"):
            write(own, *path, checks=foreign)
    assert not list(tmp_path.iterdir())


def test_checks_of_any_fit_of_the_same_data_pass(own):
    made = checks.run(lpcm.fit(read(FRAME, group="group", control=1), trend="item"), replications=0)
    assert len(json.loads(report.to_json(own, checks=made))["checks"]["tests"]) == len(made.table)
