"""The wall clock for compiled code, so that one large problem cannot run past a time limit."""

import ctypes
import time

import numba
import numpy as np
from llvmlite import binding

from .records import compiled

# A function that is called by name, unlike one that is called by address, can be kept in Numba's cache.
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double)(time.time)
binding.add_symbol("gaslift_time", ctypes.cast(_CALLBACK, ctypes.c_void_p).value)
_now = (
    time.time if numba.config.DISABLE_JIT else numba.types.ExternalFunction("gaslift_time", numba.float64())
)


@compiled
def is_past(deadline: float) -> bool:
    return bool(deadline < np.inf and _now() > deadline)
