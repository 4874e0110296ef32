"""What lpcm leaves of the process: its caches, warnings, settings and streams."""

import io
import os
import shutil
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import matplotlib
import pandas as pd
import pytest
import threadpoolctl
from numba.core import event
from python_calamine import CalamineWorkbook
from trials import trial

import lpcm
from lpcm._blas import one_blas_thread
from lpcm._errors import held_warnings, warn
from lpcm.cml import compiled
from lpcm.hypotheses.replication import replicate
from lpcm.report.figures import _picture


def test_a_change_to_a_called_kernel_reaches_its_callers(tmp_path):
    package = tmp_path / "lpcm"
    (package / "cml").mkdir(parents=True)
    for name in ("compiled.py", "caching.py"):
        shutil.copy(Path(compiled.__file__).with_name(name), package / "cml")
    start = (
        "from lpcm.cml.compiled import kernel\nfrom lpcm.{}\n@kernel\ndef {}():\n    return {}\n"
    )

    def run(**sources):
        for name, text in sources.items():
            (package / f"{name}.py").write_text(text)
        code = "from lpcm.outer import g; print(g(), len(g.stats.cache_hits))"
        environment = os.environ | {"PYTHONPATH": "", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    inner, outer = (
        start.format("sizes import N", "f", "N"),
        start.format("inner import f", "g", "f()"),
    )
    assert run(__init__="", sizes="N = 1", inner=inner, outer=outer) == ["1", "0"]
    assert run(unrelated="x = 1") == ["1", "1"]
    assert run(inner=inner.replace("return N", "return N + 10")) == ["11", "0"]
    assert run(sizes="N = 2") == ["12", "0"]


def test_deep_calls_map_no_memory_while_a_kernel_compiles():
    resource = pytest.importorskip("resource")
    faults = []

    def descend(depth):
        if depth:
            for _ in range(200):
                descend(0)
            descend(depth - 1)

    class Probe(event.Listener):
        def on_start(self, _):
            before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
            descend(600)
            faults.append(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)

        def on_end(self, _):
            pass

    with event.install_listener("numba:compile", Probe()):
        assert compiled.kernel(eval("lambda: 1"))() == 1  # without a file, it has no cache
    assert faults[0] < 200  # each edge of a chunk would cost 200


def test_kernels_are_plain_functions_where_numba_is_switched_off(monkeypatch):
    monkeypatch.setattr(compiled.numba.config, "DISABLE_JIT", True)
    assert compiled.kernel(noisy) is noisy


def test_held_warnings_are_those_of_one_thread():
    with pytest.warns(lpcm.LpcmWarning, match="theirs") as caught, held_warnings() as held:
        warn("ours")
        ThreadPoolExecutor(1).submit(warn, "theirs").result()
    assert (list(held), len(caught)) == (["ours"], 1)


def noisy(rng):
    warn("from a replication")
    return rng.random()


@pytest.mark.parametrize("backend", ["threading", "multiprocessing", "sequential"])
def test_every_back_end_gives_the_same_values_and_keeps_the_filters(backend):
    filters = list(warnings.filters)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        found = replicate(noisy, 200, seed=1, n_jobs=None, progress=False)
    assert found.values == replicate(noisy, 200, seed=1, n_jobs=1, progress=False).values
    assert warnings.filters == filters


@pytest.mark.parametrize("progress", [None, True])
@pytest.mark.parametrize("closed", [False, True])
def test_replications_need_no_stderr(closed, progress, monkeypatch):
    (stream := io.StringIO()).close()
    monkeypatch.setattr(sys, "stderr", stream if closed else None)
    assert len(replicate(noisy, 3, seed=1, n_jobs=2, progress=progress).values) == 3


def test_threads_that_draw_leave_the_settings_alone():
    inside, first_left = threading.Event(), threading.Event()

    def first(ax):
        inside.set()
        threading.Event().wait(0.1)

    def second():
        inside.wait(5)
        _picture("", lambda ax: first_left.wait(5))

    _picture("", lambda ax: None)
    before = matplotlib.rcParams["svg.fonttype"], list(warnings.filters)
    (thread := threading.Thread(target=second)).start()
    _picture("", first)
    first_left.set()
    thread.join()
    assert (matplotlib.rcParams["svg.fonttype"], warnings.filters) == before


def test_blas_is_restored_when_another_thread_leaves_last():
    lpcm.fit(trial(1))  # loads scipy's library too
    pools = threadpoolctl.ThreadpoolController().select(user_api="blas")

    def threads():
        return {pool["num_threads"] for pool in pools.info()}

    def set_to(limits):
        pools.limit(limits=limits)
        with pools.limit(limits=None):
            return threads()

    original = pools.info()
    with ThreadPoolExecutor(1) as other:
        try:
            wanted = set_to(2)
            with one_blas_thread:
                other.submit(one_blas_thread.__enter__).result()
            assert threads() == {1}
            other.submit(one_blas_thread.__exit__).result()
            assert threads() == wanted
            assert set_to(1) == {1}
        finally:
            set_to(original)


def test_kernels_run_after_the_pool_has_shut_down(monkeypatch):
    (pool := ThreadPoolExecutor(1)).shutdown()
    monkeypatch.setattr(compiled, "_executor", lambda *_: pool)
    monkeypatch.setattr(compiled.numba.config, "NUMBA_NUM_THREADS", 2)
    assert compiled.in_threads(abs, [-1, -2]) == [1, 2]


def test_a_workbook_keeps_text_that_looks_like_an_escape(tmp_path):
    texts = ["q_x0020_1", "_x0041_x0042_", "_x005F_", "a_x12_"]
    path = lpcm.report.write_tables(
        {"a": pd.DataFrame([texts], columns=texts)}, tmp_path / "x.xlsx"
    )
    assert CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python() == [texts, texts]
