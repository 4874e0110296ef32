"""Today's package keeps the promises of every release in tests/released."""

import dataclasses
import inspect
import json
import pkgutil
from inspect import Parameter

import pytest
import release

import lpcm
from lpcm.cli import reading

# Their keys must stay, and their values may change.
PROSE = {"lpcm_version", "conclusion", "notes", "question", "advice", "detail", "left_out"}
# What tells the records of a list apart.
LABELS = {"term", "group", "time", "item", "category", "null", "alternative", "check"}


@pytest.fixture(params=sorted(x.name for x in release.RELEASED.iterdir() if x.is_dir()))
def folder(request):
    return release.RELEASED / request.param


@pytest.fixture(scope="module")
def command():
    text, tables = release.demo()
    return json.loads(text), tables


@pytest.fixture(scope="module")
def library():
    return release.library()


def load(folder, name):
    return json.loads((folder / f"{name}.json").read_text("utf-8"))


def broken_names(line):
    """How the package falls short of a line of public_interface.txt."""
    path, bracket, arguments = line.partition("(")
    parent, _, name = path.rpartition(".")
    try:
        owner = pkgutil.resolve_name(parent)
    except (ImportError, AttributeError):
        yield f"{parent} is gone"
        return
    fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
    if not bracket and name in {field.name for field in fields}:
        return
    if not hasattr(owner, name) or name not in getattr(owner, "__all__", [name]):
        yield f"{path} is gone"
    elif callable(value := getattr(owner, name)) != bool(bracket) and not inspect.isclass(value):
        yield f"{path} changed between a function and an attribute"
    elif bracket:
        promised = eval(f"lambda {arguments.removesuffix(')')}: None")
        yield from (f"{path}: {fault}" for fault in broken_arguments(promised, value))


def broken_arguments(promised, function):
    """A required argument may gain a default."""
    old, new = _arguments(promised), _arguments(function)
    for name, was in old.items():
        if new.get(name, ())[: 2 + (was[2] is not None)] != was[: 2 + (was[2] is not None)]:
            yield f"{name} was {was}, and is {new.get(name)}"
    for name, (kind, _, default) in new.items():
        if name not in old and default is None and not kind.startswith("variadic"):
            yield f"the new argument {name} needs a default"


def _arguments(function):
    """By name: the kind, the position if a caller can rely on it, and the default as text."""
    arguments = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    return {
        p.name: (
            p.kind.description,
            position if p.kind < Parameter.KEYWORD_ONLY else None,
            None if p.default is p.empty else repr(p.default),
        )
        for position, p in enumerate(arguments)
    }


def differences(old, new, path=""):
    """Where `new` lacks or changes something of `old`. It may add keys and records."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{path}/{key} is gone"
            elif key not in PROSE:
                yield from differences(value, new[key], f"{path}/{key}")
            elif type(value) is not type(new[key]):
                yield f"{path}/{key} is no longer a {type(value).__name__}"
    elif isinstance(old, list) and isinstance(new, list) and old and isinstance(old[0], dict):
        for record in old:
            labels = {key: value for key, value in record.items() if key in LABELS}
            found = [other for other in new if labels.items() <= other.items()]
            if len(found) == 1:
                yield from differences(record, found[0], f"{path}/{labels}")
            else:
                yield f"{path} has {len(found)} records for {labels}"
    elif new != (pytest.approx(old, rel=1e-6, abs=1e-6) if isinstance(old, float) else old):
        yield f"{path} was {old!r}, and is {new!r}"


def test_names_and_arguments(folder):
    lines = (folder / "public_interface.txt").read_text("utf-8").splitlines()
    assert [fault for line in lines for fault in broken_names(line)] == []


def test_flags(folder):
    today = release.flags()
    for name, flags in load(folder, "flags").items():
        for flag, was in flags.items():
            assert flag in today[name], f"{name} {flag}"
            now = today[name][flag]
            if was["choices"] and now["choices"]:  # further choices are welcome
                now["choices"] = [choice for choice in was["choices"] if choice in now["choices"]]
            if (
                flag == "--columns"
            ):  # it also takes VISIT=PATTERN; of plain patterns, the last counts
                assert reading._one_or_each(["a{time}", "b{time}"], flag) == "b{time}"
                now["repeats"] = False
            assert now == was, f"{name} {flag}"
        assert {flag for flag, now in today[name].items() if now["required"]} <= set(flags)


def test_tables_and_columns(folder, command, library):
    analysis, checks = library
    for tables in (command[1], lpcm.report.tables(analysis, checks=checks)):
        for name, columns in load(folder, "tables").items():
            assert [column for column in columns if column not in tables[name]] == [], name


def test_keys_and_numbers_of_the_json(folder, command):
    promised = load(folder, "demo")
    del promised["checks"]
    assert list(differences(promised, command[0])) == []


def test_keys_of_the_commands_checks(folder, command):
    """Which checks the command runs is no promise; how it reports them is."""
    promised, checks = load(folder, "demo")["checks"], command[0]["checks"]
    assert set(promised) <= set(checks)
    assert checks["tests"]
    for record in checks["tests"]:
        assert set(promised["tests"][0]) <= set(record)


def test_numbers_of_the_main_fits_checks(folder, library):
    analysis, checks = library
    today = json.loads(lpcm.report.to_json(analysis, checks=checks))
    promised = load(folder, "checks")
    for record in promised["tests"]:
        # Across visits, that test took repeated answers for a second trait. It is now within them.
        corrected = record["check"] == "Martin-Löf by item"
        for key in ("statistic", "df", "p_model", "p_robust", "p_holm") * corrected:
            del record[key]
    assert list(differences(promised, today["checks"])) == []


@pytest.mark.parametrize(
    ("function", "allowed"),
    [
        (lambda a, b=1, new=0, *, newer=0, c=2: None, True),
        (lambda a, new=0, b=1, *, c=2: None, False),
        (lambda a, b=1, *, c=2, new: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, b=1, *, c=3: None, False),
        (lambda a, b=1, *, renamed=2: None, False),
    ],
)
def test_only_optional_arguments_may_be_added(function, allowed):
    assert allowed != any(broken_arguments(lambda a, b=1, *, c=2: None, function))


@pytest.mark.parametrize(
    ("records", "allowed"),
    [
        ([{"item": "b", "p": 0.1}, {"item": "a", "p": 0.5, "notes": ["Other."], "new": 1}], True),
        ([{"item": "a", "p": 0.50001, "notes": []}], False),
        ([{"item": "a", "p": None, "notes": []}], False),
        ([{"item": "a", "p": 0.5}], False),
        ([{"item": "b", "p": 0.5, "notes": []}], False),
    ],
)
def test_only_keys_and_records_may_be_added(records, allowed):
    assert allowed != any(differences([{"item": "a", "p": 0.5, "notes": []}], records))
