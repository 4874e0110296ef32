"""The code in the docs runs, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import jupytext
import matplotlib
import pytest

from lpcm.cli import main

ROOT = Path(__file__).parents[1]
PAGES = sorted(
    [
        ROOT / "README.md",
        *(p for f in ("docs", "designs", "case_studies") for p in (ROOT / f).rglob("*.md")),
    ]
)
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def name(page):
    return str(page.relative_to(ROOT))


def text(page):
    return page.read_text(encoding="utf-8")


def run_console(block, capsys):
    """Run each `$ lpcm` line. The lines shown below it, but for "...", must be in its output."""
    assert block.startswith("$ lpcm ")
    for entry in block.replace("\\\n", "").split("$ ")[1:]:
        command, *shown = entry.splitlines()
        capsys.readouterr()
        assert main(shlex.split(command)[1:]) == 0
        printed = capsys.readouterr().out.splitlines()
        assert [line for line in shown if line not in [*printed, "...", ""]] == []


@pytest.mark.filterwarnings("ignore::lpcm.LpcmWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(text(page))], ids=name)
def test_code_runs(page, tmp_path, monkeypatch, capsys):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, block in BLOCK.findall(text(page)):
        if language == "python":
            exec(compile(block, name(page), "exec"), namespace)
        else:
            run_console(block, capsys)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", BLOCK.sub("", text(page)))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_notebook_is_the_lesson():
    """After editing the page: jupytext --to ipynb --update docs/lesson.md"""
    page, notebook = (jupytext.read(ROOT / "docs" / f"lesson.{kind}") for kind in ("md", "ipynb"))
    assert [cell.source for cell in notebook.cells] == [cell.source for cell in page.cells]
