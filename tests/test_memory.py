"""Work that would not fit in memory is refused first, with the reason."""

import sys

import changing
import numpy as np
import pandas as pd
import pytest

import lpcm
from lpcm import _memory
from lpcm.design import build
from lpcm.fitting import estimation


@pytest.fixture(scope="module")
def many_groups():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 3, (800, 30))).add_prefix("q")
    frame = frame.assign(id=np.arange(800) // 2, t=np.arange(800) % 2, arm=np.arange(800) // 20)
    return lpcm.read(frame, person="id", time="t", group="arm", items="q*")


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Writes the files of a made-up machine."""
    monkeypatch.setattr(_memory, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(_memory, "_CGROUP", tmp_path / "cgroup")

    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    write("proc/meminfo", "MemTotal: 9000000 kB\nMemAvailable: 60000 kB\n")
    return write


def test_analyze_leaves_out_only_the_model_that_would_not_fit(many_groups, machine):
    analysis = lpcm.analyze(many_groups)
    assert set(analysis.fits) == {"common_effects", "trend_only", "item_trend_only", "no_change"}
    assert "1,259 parameters would need about" in analysis.left_out["item_effects"]
    assert "61 MB is left" in str(analysis).replace("\n ", "")


def test_fit_refuses_with_a_remedy(many_groups, machine):
    with pytest.raises(lpcm.DesignError, match=r"of memory.*Use common effects"):
        lpcm.fit(many_groups, trend="item", treatment="item")


def test_running_out_after_all_is_reported_likewise(many_groups, monkeypatch):
    def run_out(*_, **__):
        raise MemoryError

    monkeypatch.setattr(estimation, "solve", run_out)
    with pytest.raises(lpcm.DesignError, match="ran out of memory"):
        lpcm.analyze(many_groups)


def test_the_tightest_control_group_counts(machine):
    machine("proc/self/cgroup", "0::/jobs/mine\n")
    machine("cgroup/jobs/mine/memory.max", "max\n")
    machine("cgroup/jobs/memory.max", "5000\n")
    machine("cgroup/jobs/memory.stat", "anon 1000\nfile 3000\n")
    assert _memory.available() == 4000
    machine("proc/self/cgroup", "4:cpu,memory:/unmounted\n3:pids:/\n")
    machine("cgroup/memory/memory.limit_in_bytes", "3000\n")
    machine("cgroup/memory/memory.stat", "total_rss 500\n")
    assert _memory.available() == 2500


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
def test_a_limit_on_the_address_space_counts(machine, monkeypatch):
    import resource

    limits = {resource.RLIMIT_AS: 5000, resource.RLIMIT_DATA: resource.RLIM_INFINITY}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (limits[kind],) * 2)
    machine("proc/self/status", "Name:\tpython\nVmSize:\t 2 kB\n")
    assert _memory.available() == 5000 - 2048


def test_analyze_leaves_out_a_model_past_the_limit_on_parameters(many_groups, monkeypatch):
    monkeypatch.setattr(build, "MAX_PARAMETERS", 1000)
    analysis = lpcm.analyze(many_groups)
    assert list(analysis.left_out) == ["item_effects"]
    assert "the limit is 1,000" in analysis.left_out["item_effects"]


def test_a_check_that_would_not_fit_is_not_run(many_groups, machine):
    table = lpcm.checks.run(lpcm.fit(many_groups), replications=0).table.set_index("check")
    assert table.loc["DIF by group", "verdict"] == "not run"
    assert "of memory" in table.loc["DIF by group", "detail"]


@pytest.mark.filterwarnings("ignore::lpcm.EstimationWarning")
def test_a_mixed_model_that_would_not_fit_is_refused(machine):
    data = changing.data(0, persons=600, visits=8, items=3, arms=":".join("1" * 100))
    with pytest.raises(lpcm.DesignError, match=r"mixed model would need about.*treatment_shape"):
        lpcm.mixed.fit(data)
    assert lpcm.mixed.fit(data, treatment_shape="constant").converged
