"""Every script in designs/ runs, builds the right V-items and recovers what it simulated."""

import runpy
from pathlib import Path

import pytest

import lpcm

DESIGNS = Path(__file__).parents[1] / "designs"

# Counted by hand: the V-items, the free parameters, and the df of the script's test.
SIZES = {
    "pre_post": (3 * 10, 29 + 2, 1),
    "arms_and_visits": (7 * 15, 44 + 6, 1),
    "different_items": (40, 79 + 2, 2),
    "dose_response": ((1 + 9 + 17) * 10, 29 + 3, 1),
    "factorial": (5 * 10, 29 + 4, 1),
    "crossover": (5 * 10, 29 + 3, 1),
    "subscales": (3 * 14, 23 + 23 + 4, 1),
    "hand_written_weights": (3 * 8, 23 + 3, 1),
}


def run(name):
    return runpy.run_path(str(DESIGNS / f"{name}.py"), run_name="__main__")


def test_every_script_is_tested_and_listed():
    index = (DESIGNS / "README.md").read_text(encoding="utf-8")
    assert {path.stem for path in DESIGNS.glob("*.py")} == {*SIZES, "analysis_plan"}
    assert all(f"({path.name})" in index for path in DESIGNS.glob("*.py"))


def test_the_analysis_plan_runs_from_sample_size_to_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = run("analysis_plan")
    analysis = script["analysis"]
    assert len(analysis.data.persons) == script["needed"].n
    for row in analysis.primary_effects.query("unit == 'points'").itertuples():
        assert row.estimate == pytest.approx(-2.5, abs=3.5 * row.se)
        assert row.se == pytest.approx(2.5 / (1.96 + 1.28), rel=0.2)  # 90% power
    report = (tmp_path / "analysis_plan.html").read_text("utf-8")
    assert all(word in report for word in ("jump to reference", "responder", "site", "inferior"))


@pytest.mark.filterwarnings("error::lpcm.LpcmWarning")
@pytest.mark.parametrize("name", SIZES)
def test_recovers_its_effects(name, capsys):
    script = run(name)
    fit, truth = script["fit"], script["truth"]
    assert (len(script["design"].virtual_items), fit.n_params, script["test"].df) == SIZES[name]
    effects = [effect for effect in fit.params.index if not effect.startswith("beta[")]
    assert set(effects) == set(truth) - {"treatment[carryover]"}
    for effect in effects:
        assert fit.bse[effect] < 0.15
        assert fit.params[effect] == pytest.approx(truth[effect], abs=3.5 * fit.bse[effect])
    assert "Simulated with" in capsys.readouterr().out


@pytest.mark.parametrize("name", SIZES)
def test_a_shuffled_file_can_take_the_frames_place(name, tmp_path, monkeypatch):
    script, path = run(name), tmp_path / "trial.csv"
    script["frame"].sample(frac=1, random_state=0).to_csv(path, index=False)
    monkeypatch.setattr(lpcm.planning, "simulate", lambda *args, **options: path)
    again = run(name)
    assert again["fit"].params.to_dict() == pytest.approx(script["fit"].params.to_dict(), abs=1e-6)
    assert again["test"].statistic == pytest.approx(script["test"].statistic, abs=1e-6)


def test_hand_written_weights_contain_the_built_in_model():
    script = run("hand_written_weights")
    ours = lpcm.fit(script["data"], weights=script["w"].drop_sel(parameter="top"))
    built_in = lpcm.fit(script["data"])
    assert ours.llf == pytest.approx(built_in.llf, abs=1e-6)
    assert ours.params[["tau", "eta"]].tolist() == pytest.approx(
        built_in.effects["estimate"].tolist(), abs=1e-6
    )


def test_factorial_effects_are_contrasts_of_the_four_arms():
    script = run("factorial")
    roles = {"person": "person", "time": "time", "group": "group", "items": "q*"}
    arms = lpcm.fit(lpcm.read(script["frame"], **roles)).effects.set_index("group")["estimate"]
    drug, therapy, both = (arms[arm] for arm in ("drug only", "therapy only", "both"))
    assert script["fit"].effects["estimate"].tolist()[1:] == pytest.approx(
        [drug, therapy, both - drug - therapy], abs=1e-6
    )
