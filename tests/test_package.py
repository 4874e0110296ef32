"""The package's shape: its import direction and its public interface."""

import ast
from pathlib import Path

import interface
import pytest

import lpcm

PACKAGE = Path(lpcm.__file__).parent
LAYERS = [
    "data",
    "design",
    "cml",
    "fitting",
    "hypotheses",
    "checks",
    "planning",
    "loglinear",
    "report",
    "cli",
]


def imports(folder):
    for file in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_folder_is_a_layer():
    assert {file.parent.name for file in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_above_it(layer):
    used = {name.split(".")[1] for name in imports(PACKAGE / layer) if name.startswith("lpcm.")}
    assert {name for name in used if name[0] != "_"} <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_engine_takes_arrays_only():
    used = {".".join(name.split(".")[:2]) for name in imports(PACKAGE / "cml")}
    assert {name for name in used if name.startswith("lpcm")} <= {
        "lpcm.cml",
        "lpcm._errors",
        "lpcm._blas",
    }
    assert not {name.split(".")[0] for name in used} & {"pandas", "xarray"}


def test_public_names_and_signatures_are_pinned():
    """A released line of public_interface.txt may gain optional arguments, and nothing else."""
    pinned = Path(__file__).with_name("public_interface.txt").read_text(encoding="utf-8")
    assert list(interface.promises()) == pinned.splitlines()


def test_the_api_reference_is_current():
    assert interface.PAGE.read_text(encoding="utf-8") == interface.page()
