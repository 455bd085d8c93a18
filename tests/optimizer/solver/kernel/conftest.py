import importlib
import sys
from types import SimpleNamespace

import numba
import numpy as np
import pytest

PACKAGE = "gaslift.optimizer.solver.kernel"


@pytest.fixture(scope="session")
def python_kernel():
    """A second copy of the kernel, loaded as under NUMBA_DISABLE_JIT=1, so that its parts can be called alone."""
    package, names = importlib.import_module(PACKAGE), {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(numba.config, "DISABLE_JIT", True)
        spec = importlib.util.spec_from_file_location(f"{PACKAGE}_as_python", package.__file__)
        sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        for module in ("records", "elimination", "arcs", "plant", "wells"):
            names |= vars(importlib.import_module(f"{spec.name}.{module}"))
    names["arrays"] = lambda block: names["Arrays"](*(array.view(np.recarray) for array in block.arrays))
    return SimpleNamespace(**names)
