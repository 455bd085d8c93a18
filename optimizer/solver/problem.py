"""What a search is given, and what it gives back."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from math import inf
from typing import Literal, NamedTuple

from ..check import Decisions, Evaluation
from ..errors import Violation
from ..field import Field, Well
from ..modes import Modes
from ..operation import Operation
from ..options import SolveOptions
from ..plan import Method, Plan
from .budget import Budget
from .kernel.records import Floats
from .model.scale import Scale


class Problem(NamedTuple):
    field: Field
    modes: Modes
    operation: Operation | None
    options: SolveOptions
    deadline: float  # on the wall clock, which worker processes share
    node_limit: float = inf
    standing: Plan | None = None  # the plan whose pressures the plant is taken to run at now


class Checked(NamedTuple):
    """Decisions as the independent check passed them. Nothing else becomes a `Plan`."""

    decisions: Sequence[Decisions]
    sale: float
    evaluation: Evaluation
    move_cost: float


class Marginals(NamedTuple):
    """One network's values of one unit more, in the field's units and with on/off held."""

    limits: Mapping[tuple[str, str], float]  # by unit and limit
    gas: float  # delivered to its wells
    liquid: Floats  # from each well, after the limits that it uses
    lift_gas: Floats  # the cost, for each well


class Result(NamedTuple):
    """`bound` is per day, on the value less the cost of moves. The two functions take time, and are seldom needed."""

    problem: Problem
    scale: Scale
    checked: Checked | None
    bound: float
    bound_kind: Literal["global", "local-nlp"]
    method: Method
    budget: Budget
    gas_price: float
    marginals: Callable[[], Sequence[Marginals]]
    in_the_way: Callable[[], Iterable[Violation]]

    def settings(self) -> Iterator[tuple[Well, bool, float]]:
        assert self.checked
        for network, decided in zip(self.problem.field.networks, self.checked.decisions, strict=True):
            yield from zip(network.wells, decided.on, decided.injection, strict=True)
