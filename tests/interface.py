"""The public interface, read from the package. Run as a script, it rewrites both listings."""

import dataclasses
import inspect
import textwrap
from functools import cached_property
from pathlib import Path

import lpcm

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
PINNED = Path(__file__).with_name("public_interface.txt")
HEAD = """\
# API reference

These names are the whole public interface. Anything else, including the other modules inside the
package and the constructors of result classes, may change. To store results, use JSON or tables,
not pickles. This page is made from the docstrings by `python tests/interface.py`.
"""


def exported(module):
    for name in sorted(
        dir(lpcm) if module is lpcm else module.__all__, key=lambda name: (name[0].isupper(), name)
    ):
        value = getattr(module, name)
        if not name.startswith("_") and not inspect.ismodule(value):
            yield name, value


def modules():
    return [lpcm, lpcm.mixed, lpcm.checks, lpcm.planning, lpcm.loglinear, lpcm.report]


def members(cls):
    """The public methods and properties that lpcm defines for a class."""
    for name in sorted(dir(cls)):
        owner = next((base for base in cls.__mro__ if name in vars(base)), object)
        value = vars(owner).get(name)
        kinds = property | cached_property | classmethod
        ours = name[0] != "_" and owner.__module__.startswith("lpcm")
        if ours and (isinstance(value, kinds) or inspect.isfunction(value)):
            yield name, getattr(cls, name)


def signature(function):
    """The arguments and their defaults, without annotations; nothing for a property."""
    if not callable(function):
        return ""
    arguments = [
        argument.replace(annotation=argument.empty)
        for argument in inspect.signature(function).parameters.values()
        if argument.name != "self"
    ]
    return str(inspect.Signature(arguments))


def header(path, value):
    """Only functions and `Design` are for users to call."""
    return path + (signature(value) if value is lpcm.Design or inspect.isfunction(value) else "")


def promises():
    """A line for each public name, with its signature."""
    for module in modules():
        for name, value in exported(module):
            path = f"{module.__name__}.{name}"
            yield header(path, value)
            if dataclasses.is_dataclass(value):
                fields = (field.name for field in dataclasses.fields(value))
                yield from (f"{path}.{field}" for field in fields if field[0] != "_")
            if inspect.isclass(value):
                yield from (f"{path}.{name}{signature(member)}" for name, member in members(value))


def prose(value):
    """A docstring as Markdown: its sections become lists."""
    lines, in_section = [], False
    for line in (inspect.getdoc(value) or "").splitlines():
        if line in ("Args:", "Attributes:", "Raises:", "Returns:"):
            in_section = True
            lines += [] if line == "Args:" else [line, ""]
        elif in_section and line.startswith("    ") and line[4] != " " and ": " in line:
            name, text = line.strip().split(": ", 1)
            lines.append(f"- `{name}`: {text}")
        else:
            lines.append(f"  {line.strip()}" if line.startswith(" ") else line)
    return "\n".join(lines)


def page():
    parts = [HEAD.rstrip()]
    for module in modules():
        parts.append(f"## {module.__name__}")
        for name, value in exported(module):
            parts.append(f"### {name}")
            if (call := header(f"{module.__name__}.{name}", value)).endswith(")"):
                parts.append(f"```py\n{textwrap.fill(call, 96, subsequent_indent='    ')}\n```")
            parts.append(prose(value))
            for member_name, member in members(value) if inspect.isclass(value) else ():
                parts.append(f"**`.{member_name}{signature(member)}`** {prose(member)}")
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
    PINNED.write_text("".join(f"{line}\n" for line in promises()), encoding="utf-8")
