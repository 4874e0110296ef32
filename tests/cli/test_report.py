import json
import subprocess
import sys

import pandas as pd
import pytest
from trials import trial_frame

from lpcm.cli import main

FLAGS = ["--person", "person", "--time", "time", "--group", "group", "--items", "q*"]


@pytest.fixture
def source(tmp_path):
    frame = trial_frame(0).assign(sex=lambda f: f.person % 2, site=lambda f: f.person // 4)
    frame.to_csv(path := tmp_path / "tests.csv", index=False)
    return path


def test_checks_split_by_the_covariates_but_not_the_cluster(source, capsys):
    command = ["analyze", str(source), *FLAGS, "--covariates", "sex", "--cluster", "site"]
    assert main([*command, "--checks", "--alpha", "0.01", "--format", "json"]) == 0
    checks = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["checks"]
    names = [test["check"] for test in checks["tests"]]
    assert ("Andersen by sex" in names, "Andersen by site" in names) == (True, False)
    assert checks["alpha"] == 0.01
    assert main([*command, "--checks"]) == 0
    assert "Andersen by sex" in capsys.readouterr().out.partition("Model checks")[2]


def test_the_demos_files_say_that_it_is_simulated(tmp_path, capsys):
    page, book = tmp_path / "r.html", tmp_path / "t.xlsx"
    assert main(["demo", "--report", str(page), "--tables", str(book), "--format", "json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["checks"] is None
    assert f"wrote {page}" in err
    text = page.read_text("utf-8")
    assert text.index("These data are simulated") < text.index("Conclusion")
    assert "Andersen by education" in text
    assert pd.read_excel(book, engine="openpyxl")["text"].str.contains("simulated").any()


@pytest.mark.parametrize(
    ("flag", "name", "message"),
    [
        ("--report", "nowhere/r.html", "no folder"),
        ("--report", "tests.csv", "must end in .html"),
        ("--tables", "tests.csv", "ends in .xlsx"),
        ("--tables", ".", "holds the input data"),
    ],
)
def test_a_bad_path_is_refused_before_the_data_are_read(source, flag, name, message, capsys):
    before = source.read_bytes()
    assert main(["analyze", str(source), "--person", "typo", flag, str(source.parent / name)]) == 2
    assert message in capsys.readouterr().err
    assert source.read_bytes() == before


def test_a_failed_analysis_leaves_the_old_report(source):
    (page := source.with_name("r.html")).write_text("old")
    assert main(["analyze", str(source), *FLAGS, "--alpha", "5", "--report", str(page)]) == 2
    assert page.read_text() == "old"


def test_the_plain_demo_loads_nothing_for_reports():
    code = "import sys, lpcm.cli; lpcm.cli.main(['demo']); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "Conclusion" in done.stdout
    assert not {"matplotlib", "jinja2", "openpyxl", "lpcm.checks"} & set(done.stderr.split())
