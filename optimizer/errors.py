"""The ways a request can fail, as data."""

from collections.abc import Iterable
from dataclasses import dataclass


class InputError(ValueError):
    """Bad input. `problems` lists every fault found, each with its place and cause."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


@dataclass(frozen=True, slots=True)
class Violation:
    """A limit that is not met: `unit` is the id of a well, separator, manifold or network."""

    unit: str
    limit: str
    value: float
    allowed: float

    def __str__(self) -> str:
        return f"{self.unit}: {self.limit} allows {self.allowed:.8g}, but {self.value:.8g} is needed"


class NoPlanError(Exception):
    """No feasible plan was found. `violations` names the limits in the way, where they are known."""

    def __init__(self, reason: str, violations: Iterable[Violation] = ()) -> None:
        self.reason = reason
        self.violations = tuple(violations)
        super().__init__(reason, self.violations)

    def __str__(self) -> str:
        return "\n  ".join([self.reason, *map(str, self.violations)])
