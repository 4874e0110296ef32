"""How much memory is left, so that work which would not fit is refused before it starts."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lpcm._errors import NotApplicable

_SMALL = 5e7  # bytes that are not worth asking about
_PROC, _CGROUP = Path("/proc"), Path("/sys/fs/cgroup")


@contextmanager
def room_for(needed: float, what: str, remedy: str) -> Iterator[None]:
    """Refuse work that needs more bytes than are left, or that runs out of them after all."""
    if needed > _SMALL and needed > (left := available()):
        raise NotApplicable(
            f"{what} would need about {_size(needed)} of memory, and {_size(left)} is left. "
            + remedy
        )
    try:
        yield
    except MemoryError:
        raise NotApplicable(f"{what} ran out of memory. {remedy}") from None


def available() -> float:
    """The bytes that the machine, the process's limits and its control groups all still allow."""
    return max(0.0, min([_physical(), *_under_limits(), *_in_control_groups()]))


def _size(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def _physical() -> float:
    if kilobytes := _fields(_PROC / "meminfo").get("MemAvailable"):
        return 1024 * kilobytes
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):  # Windows
        return math.inf


def _under_limits() -> Iterator[float]:
    with suppress(ImportError):  # Windows
        import resource

        used = _fields(_PROC / "self/status")
        for kind, field in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - 1024 * used.get(field, 0)


def _in_control_groups() -> Iterator[float]:
    """What is left in each group above the process. Cached files give way, so they do not count."""
    for line in _text(_PROC / "self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            root, limit, used = _CGROUP, "memory.max", ["anon", "shmem"]
        elif "memory" in controllers.split(","):
            root, limit, used = _CGROUP / "memory", "memory.limit_in_bytes", ["total_rss"]
        else:
            continue
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            if (most := _text(root / group / limit).strip()).isdigit():
                sizes = _fields(root / group / "memory.stat")
                yield int(most) - sum(sizes.get(name, 0) for name in used)


def _fields(file: Path) -> dict[str, int]:
    """The lines that hold a name and a number."""
    lines = [line.split() for line in _text(file).splitlines()]
    return {x[0].rstrip(":"): int(x[1]) for x in lines if len(x) > 1 and x[1].isdigit()}


def _text(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
