"""Numba's compiler, and its cache on disk. `NUMBA_DISABLE_JIT=1` runs the same code as Python."""

import logging
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, cast
from zlib import crc32

import numba
import numpy as np

from . import tuning

log = logging.getLogger(__name__)


def fingerprint(files: Iterable[Path]) -> int:
    """Changes with the files' code, and with the tuning numbers that it names."""
    source = "".join(path.read_text(encoding="utf-8") for path in sorted(files))
    numbers = [getattr(tuning, name) for name in re.findall(r"tuning\.([A-Z_]+)", source)]
    return 1 + crc32(f"{source}{numbers}".encode())


def entry_point(take: Callable[[Any], Any], example: tuple[Any, ...]) -> Callable[..., Any]:
    """`take`, compiled for arguments of the example's types. For speed, a call does not check them."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(take)
    signature, entry = (numba.typeof(example),), None
    for afresh in (False, True):
        dispatcher = None
        try:
            dispatcher = numba.njit(take, cache=True, nogil=True)
            if afresh:
                dispatcher.recompile()  # empties the cache
            entry = dispatcher.compile(signature)
            break
        except numba.NumbaError:
            raise
        except Exception as error:  # a damaged file can raise anything as it is unpickled
            log.warning("The compiled solver's cache cannot be used, so it is compiled again: %r", error)
            if dispatcher and dispatcher.signatures:  # only saving it failed
                entry = dispatcher.compile(signature)
                break
    return cast(Callable[..., Any], entry or numba.njit(take, nogil=True).compile(signature))
