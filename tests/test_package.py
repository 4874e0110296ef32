"""The package's shape: its import direction and its public interface."""

import ast
import graphlib
import re
from pathlib import Path

import interface
import pytest

import lpcm

PACKAGE = Path(lpcm.__file__).parent
LAYERS = [
    "data",
    "design",
    "cml",
    "persons",
    "fitting",
    "mixed",
    "hypotheses",
    "checks",
    "planning",
    "loglinear",
    "report",
    "cli",
]
ENGINES = ["cml", "mixed.engine", "loglinear.engine"]
FIELDS = {"_expectation", "_model"}  # private fields of dataclasses


def nodes(file):
    return ast.walk(ast.parse(file.read_text(encoding="utf-8")))


def imports_of(file):
    """All of a file's imports, those inside functions and under TYPE_CHECKING too."""
    for node in nodes(file):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imports(folder):
    return [name for file in folder.rglob("*.py") for name in imports_of(file)]


def module_name(file):
    return ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


def test_every_folder_is_a_layer():
    assert {file.parent.name for file in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_above_it(layer):
    used = {name.split(".")[1] for name in imports(PACKAGE / layer) if name.startswith("lpcm.")}
    assert {name for name in used if name[0] != "_"} <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_no_imports_run_in_a_circle():
    files = {module_name(file): file for file in PACKAGE.rglob("*.py")}
    graph = {
        module: {name if name in files else name.rpartition(".")[0] for name in imports_of(file)}
        for module, file in files.items()
    }
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(files)


@pytest.mark.parametrize("engine", ENGINES)
def test_an_engine_takes_arrays_only(engine):
    used = imports(PACKAGE.joinpath(*engine.split(".")))
    helpers = ("_errors", "_blas", "_cones", "_dense", "_progress", "_rank", "_rows")
    allowed = tuple(f"lpcm.{name}." for name in (engine, "cml", *helpers))
    assert [name for name in used if name.startswith("lpcm") and not name.startswith(allowed)] == []
    assert not {name.split(".")[0] for name in used} & {"pandas", "xarray"}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_reads_no_private_attribute_of_another(layer):
    found = [
        node
        for file in (PACKAGE / layer).rglob("*.py")
        for node in nodes(file)
        if isinstance(node, ast.Attribute | ast.FunctionDef)
    ]
    read = {
        node.attr
        for node in found
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) != "self"
    }
    own = {getattr(node, "name", None) for node in found}
    own |= {node.attr for node in found if isinstance(getattr(node, "ctx", None), ast.Store)}
    of_libraries = {"_replace", "_fields", "_make", "_asdict"}
    assert {name for name in read - own - of_libraries if re.match("_[a-z]", name)} <= FIELDS


def test_public_names_and_signatures_are_pinned():
    """So that no name becomes public by accident. test_released.py holds the promises."""
    pinned = interface.PINNED.read_text(encoding="utf-8")
    assert list(interface.promises()) == pinned.splitlines()


def test_the_api_reference_is_current():
    assert interface.PAGE.read_text(encoding="utf-8") == interface.page()
