"""Every case study runs with few replications, and prints the right numbers."""

import re
import runpy
import sys
from pathlib import Path

import pytest

import lpcm

STUDIES = Path(__file__).parents[1] / "case_studies"


@pytest.fixture
def run(monkeypatch, capsys):
    """Run a study as `python run.py ARGUMENTS` would, and return what it prints."""

    def run(name, *arguments):
        script = STUDIES / name / "run.py"
        monkeypatch.syspath_prepend(script.parent)
        monkeypatch.setattr(sys, "argv", [str(script), *map(str, arguments)])
        runpy.run_path(str(script), run_name="__main__")
        return capsys.readouterr().out

    return run


def row(text, label, after=""):
    """The cells of the first line that starts with `label`, below the words `after`."""
    cells = re.search(rf"^{re.escape(label)} +(.*)", text[text.index(after) :], re.M)[1].split()
    return [float(cell) if re.match(r"-?\d", cell) else cell for cell in cells]


def test_every_study_has_a_page_and_is_listed():
    names = {path.parent.name for path in STUDIES.glob("*/run.py")}
    index = (STUDIES / "README.md").read_text(encoding="utf-8")
    assert names == {
        "widowitz",
        "simulations",
        "woodworth",
        "antidepressant",
        "kelderman",
        "parole",
    }
    for name in names:
        assert f"({name}/README.md)" in index
        assert (STUDIES / name / "README.md").is_file()


def test_widowitz_recomputes_the_published_tests(run):
    text = run("widowitz", "--replications", 0)
    assert row(text, "virtual_items") == [72, 72]
    assert row(text, "parameters_of_model_1") == [119, 119]
    for test, (chi2, df, critical, significant) in {
        "2 vs 1": (53.14, 46, 71.20, "False"),
        "3 vs 2": (1.22, 1, 3.84, "False"),
        "3* vs 1": (35.76, 24, 36.42, "False"),
        "4 vs 1": (108.64, 48, 73.68, "True"),
        "1 vs 5": (211.72, 119, 157.80, "True"),
        "1 vs sex": (181.64, 119, 157.80, "True"),
        "1 vs education": (134.36, 119, 157.80, "False"),
        "2 vs 6": (3.30, 1, 3.84, "False"),
    }.items():
        ours = row(text, test)[2:9:2]
        assert ours == [chi2, df, pytest.approx(critical, abs=0.006), significant]
    assert "Discrepancies: critical of 4 vs 1: published 76.20, ours 73.68\n" in text
    assert row(text, "Table 4 with 0.49") == [-0.294, -0.233]


def test_widowitz_stand_ins_recover_the_effects(run):
    text = run("widowitz", "--replications", 4, "--jobs", 1)
    tests = ["2 vs 1", "3 vs 2", "3* vs 1", "4 vs 1", "2 vs 6"]
    assert [row(text, t, "Tests on a simulated stand-in")[1] for t in tests] == [46, 1, 24, 48, 1]
    assert "0 of 4 simulated stand-ins failed" in text
    # The median of four estimates has an SD of 0.55 standard errors.
    for name, true, margin in [
        ("tau", -0.23, 0.08),
        ("eta", -0.08, 0.12),
        ("se_tau", 0.045, 0.005),
        ("se_eta", 0.071, 0.005),
    ]:
        published, _, median, *_ = row(text, name, "among 4 simulated")
        assert (published, median) == (true, pytest.approx(true, abs=margin))
    # Φ(z - 1.96) + Φ(-z - 1.96) for z = 0.08 / 0.071
    assert "0.203 from the published estimate" in text


def test_widowitz_counts_failed_replications(run, monkeypatch):
    good = lpcm.planning.widowitz_stand_in()
    frames = iter([good, good.assign(q01=7), good])
    monkeypatch.setattr(lpcm.planning, "widowitz_stand_in", lambda **options: next(frames))
    text = run("widowitz", "--replications", 2, "--jobs", 1)
    assert "1 of 2 simulated stand-ins failed" in text
    assert "among 1 simulated" in text


def test_widowitz_analyzes_a_file(run, tmp_path):
    frame = lpcm.planning.widowitz_stand_in(seed=5)
    frame.to_csv(tmp_path / "mine.csv", index=False)
    text = run("widowitz", tmp_path / "mine.csv", "--replications", 0)
    fit = lpcm.fit(lpcm.read(frame, person="person", time="time", group="group", items="q*"))
    assert row(text, "llf 2", "Figures from mine.csv") == [-4181.38, round(fit.llf, 3)]
    assert "simulated" not in text


def test_widowitz_refuses_a_file_without_a_column(run, tmp_path, capsys):
    lpcm.planning.widowitz_stand_in().drop(columns="sex").to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(SystemExit, match="2"):
        run("widowitz", tmp_path / "a.csv")
    assert "'sex'" in capsys.readouterr().err


def test_simulations(run):
    text = run("simulations", "--replications", 3, "--jobs", 1)
    assert text.count("3 simulated data sets, of which 0 failed") == 4

    def median(label, after=""):
        return row(text, label, after)[2]

    assert (median("virtual_items"), median("item_parameters")) == (40, 79)
    assert (median("eta_1"), median("eta_2")) == pytest.approx((1, 2), abs=0.05)
    assert median("correlation") > 0.996
    assert 0.03 < median("mean_deviation") < 0.09
    for section, parameters in {"5C, rating": 10, "5C, Model 1": 119}.items():
        assert median("parameters", section) == parameters
        assert median("largest_difference", section) < 1e-6
        assert median("newton_iterations", section) < median("bfgs_iterations", section)
    assert median("model_1_sd") == pytest.approx(0.33, abs=0.1)
    assert 0.88 < median("model_1_correlation") < median("model_2_correlation")
    assert median("model_2_tau") == pytest.approx(-0.23, abs=0.1)
    assert median("model_2_eta") == pytest.approx(-0.08, abs=0.15)


def test_woodworth(run, real_data):
    path = real_data / "woodworth2017" / "ahi-cesd.csv"
    text = run("woodworth", path, "--replications", 10, "--jobs", 1)
    assert "treatment: 50.17 on 15 df" in text
    _, p_model, p_robust, _ = row(text, "treatment", "The authors' verdicts")
    assert p_model < 0.0001 and p_robust > 0.3
    for arm in (1, 2, 3, 4):
        _, _, p_robust, change = row(text, f"change in arm {arm}")
        assert p_robust < 0.05 and -0.4 < change < -0.2
    assert float(re.search(r"mean chi2 is (\S+)", text)[1]) > 2 * 15


def test_woodworth_says_when_the_file_is_absent(run, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        run("woodworth", tmp_path / "absent.csv")
    assert "absent.csv" in capsys.readouterr().err


def test_antidepressant(run, real_data):
    text = run("antidepressant", real_data / "antidepressant" / "antidepressant_data.rda")
    assert "the finding does not survive" in text
    for name in ("MMRM  ", "MMRM adjusted for gender", "Jump to reference,", "Copy increments"):
        cells = [x for x in row(text, name, "Published and ours") if isinstance(x, float)]
        assert cells[1] == pytest.approx(cells[0], abs=0.001)
    assert row(text, "Jump to reference ", "Published")[2:4] == [1.123, 1.1232]


def test_parole(run, tmp_path):
    text = run("parole", "--figure", tmp_path / "figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    assert f"Difficulty on u13: slope {-2 * 8 / 9:.3f}, correlation -1.00000" in text
    assert row(text, "pearson_chi2")[:2] == [285.54, 285.553]
    assert row(text, "deviance")[:2] == [295.56, 295.562]
    assert row(text, "df_resid")[:2] == [56, 56]


def test_kelderman(run):
    text = run("kelderman", "--replications", 2)
    for item in range(1, 21):
        true, _, ours, _ = row(text, str(item))
        assert ours == pytest.approx(true, abs=0.12)
    assert float(re.search(r"lpcm\.fit: (\S+)\.", text)[1]) < 1e-5
