"""A cache of compiled kernels that goes stale when the source of any kernel changes.

numba looks only at a function's own file, although the kernels that it calls and the constants
that it reads are compiled into it.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_COMPILES = re.compile(rb"^\s*@kernel\b|^\s*(from|import) numba\b|import .*\bkernel\b", re.M)
_IMPORT = re.compile(rb"^\s*(?:from|import) (lpcm[\w.]*)(?: import (\([^)]*|.*))?", re.M)


@cache
def kernel_sources(package: Path = Path(__file__).parents[1]) -> str:
    """A digest of every module that holds a kernel, and of all that those import from lpcm."""
    sources = {
        ".".join(("lpcm", *file.relative_to(package).with_suffix("").parts)): file.read_bytes()
        for file in package.rglob("*.py")
        if file.is_file()
    }
    found = [name for name, text in sources.items() if _is_compiled(text)]
    for name in found:  # grows as it goes
        for module, members in _IMPORT.findall(sources[name]):
            named = [module, *(module + b"." + word for word in re.findall(rb"\w+", members))]
            found += {x.decode() for x in named} & sources.keys() - set(found)
    digest = hashlib.sha256()
    for name in sorted(found):
        digest.update(name.encode() + hashlib.sha256(sources[name]).digest())
    return digest.hexdigest()


def _is_compiled(text: bytes) -> bool:
    return (b"kernel" in text or b"numba" in text) and bool(_COMPILES.search(text))


class KernelCache(FunctionCache):
    """numba's cache, stamped with `kernel_sources` too."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp(), kernel_sources()
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)
