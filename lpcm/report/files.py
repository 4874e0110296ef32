"""Check where output will go, and put it there whole or not at all."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

from lpcm._errors import DataError
from lpcm.data import Responses

Target = str | os.PathLike[str]


def as_path(path: Target) -> Path:
    """A path with "~" expanded."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise DataError(f"{path!r} is not a path. Name the file to write.")
    return Path(os.path.expanduser(path))


def check_writable(path: Path) -> None:
    """Refuse a path where no file can be put."""
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise DataError(f"Cannot write {path}: there is no folder {folder}. Create it first.")
    if path.exists() and not path.is_file():
        raise DataError(f"Cannot write {path}: it is a folder or a device. Name a file.")
    if not os.access(folder, os.W_OK | os.X_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise DataError(f"Cannot write {path}: permission is denied. Choose another place.")


def report_path(path: Target) -> Path:
    """Where an HTML report can be written."""
    target = as_path(path)
    if target.suffix.lower() not in (".html", ".htm"):
        raise DataError(f"A report is an HTML file, so its name must end in .html: not {target}.")
    check_writable(target)
    return target


def spare_inputs(targets: Iterable[Path], data: Responses) -> None:
    """Refuse to replace a file that the data were read from. Its checksum gives it away."""
    checksums = {file["sha256"] for file in data.source.get("files", ())}
    for target in targets if checksums else ():
        if target.is_file():
            with target.open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() in checksums:
                    raise DataError(f"{target} holds the input data. Write to another path.")


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Write each file beside its target, and move them into place once all are complete."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            target = Path(os.path.realpath(path))  # a link stays a link
            draft = drafts[target] = target.with_name(f".lpcm-{uuid.uuid4().hex}.tmp")
            with draft.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for target, draft in drafts.items():
            os.replace(draft, target)
    except OSError as error:
        raise DataError(
            f"Cannot write {target}: {error.strerror or error}. Close it if it is open, or choose "
            "another place."
        ) from error
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
