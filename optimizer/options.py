"""What a caller may ask of a solve."""

from dataclasses import dataclass
from math import isfinite
from typing import Literal, get_args

from .errors import InputError
from .plan import Method

MOST_WORKERS = 256


@dataclass(frozen=True, slots=True, kw_only=True)
class SolveOptions:
    method: Method = "tr"
    gap: float = 1e-4
    time_limit: float = 60.0
    workers: int = 1
    """Processes that share the sub-networks. The calling process is one of them."""
    cluster: str | None = None
    """A Dask scheduler's address, or `local` for a cluster of `workers` on loopback."""
    relaxation: Literal["hot", "scratch"] = "hot"
    """Whether the first relaxation starts from the zero-transfer subproblems."""
    master: Literal["decomposed", "whole"] = "decomposed"
    """Whether the relaxation and the fixed on/off problem go by gas price, or as one NLP to IPOPT."""
    bundle_order: Literal[1, 2] = 2
    prove: bool = False
    """Spend the time limit on a `global` bound, where the usual one would be `local-nlp`."""

    def __post_init__(self) -> None:
        choices: dict[str, tuple[object, ...]] = {
            "method": get_args(Method),
            "relaxation": ("hot", "scratch"),
            "master": ("decomposed", "whole"),
            "bundle_order": (1, 2),
            "prove": (False, True),
        }
        problems = [
            f"{key} is {getattr(self, key)!r}; allowed: {', '.join(map(str, allowed))}"
            for key, allowed in choices.items()
            if getattr(self, key) not in allowed
        ]
        if not 0 <= self.gap < 1:
            problems.append(f"gap is {self.gap}; allowed: from 0 to below 1")
        if not (isfinite(self.time_limit) and self.time_limit > 0):
            problems.append(f"time_limit is {self.time_limit}; allowed: a number of seconds above 0")
        if not 1 <= self.workers <= MOST_WORKERS:
            problems.append(f"workers is {self.workers}; allowed: 1 to {MOST_WORKERS}")
        if problems:
            raise InputError(problems)
