"""What a search is given, and what it gives back."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from math import inf
from typing import Any, Literal, NamedTuple

from ..check import Decisions, Evaluation, evaluate_decisions
from ..errors import Violation
from ..field import Field, Well
from ..modes import Modes
from ..operation import Operation
from ..options import SolveOptions
from ..plan import Method, Plan
from . import tuning
from .budget import Budget
from .kernel.records import Floats
from .model.decisions import close_balances
from .model.scale import Scale

log = logging.getLogger(__name__)


BoundKind = Literal["global", "local-nlp"]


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


def check_decisions(
    field: Field,
    operation: Operation | None,
    decisions: Sequence[Decisions],
    scale: Scale,
    move_cost: float,
    paced: Callable[[Any], Any] = iter,
) -> Checked | None:
    """None if the check refuses them. It takes the networks' decisions through `paced`."""
    sale = min(max(sum(its.exported - its.imported for its in decisions), 0.0), field.sales_limit)
    if sale < 1e-9 * (scale.gas + sum(sum(its.injection) for its in decisions)):
        sale = 0.0
    evaluation = evaluate_decisions(field, paced(decisions), sale, operation)
    if evaluation.violations:
        decisions = close_balances(field, decisions, evaluation.violations, scale)
        evaluation = evaluate_decisions(field, decisions, sale, operation)
    if evaluation.violations:
        log.debug("the check refused a plan: %s", evaluation.violations[0])
        return None
    return Checked(decisions, sale, evaluation, move_cost)


class Marginals(NamedTuple):
    gas: float  # delivered to a network's wells
    liquid: Floats  # from each well, after the limits that it uses
    lift_gas: Floats  # the cost, for each well


class Values(NamedTuple):
    """What one unit more is worth, in the field's units and with on/off held."""

    gas_price: float
    limits: Mapping[tuple[str, str], float]  # by unit and limit; a group's limit ends in " of group"
    networks: Sequence[Marginals]
    are_firm: Callable[[], bool] = lambda: True
    """Whether no other prices of the plant's limits would be optimal too."""


class Result(NamedTuple):
    """`bound` is per day, on the value less the cost of moves. The two functions take time, and are seldom needed."""

    problem: Problem
    scale: Scale
    checked: Checked | None
    weak_bound: float  # holds whatever becomes of the other: every well at its best, and all the gas sold
    bound: float
    bound_kind: BoundKind
    method: Method
    budget: Budget
    values: Callable[[], Values]
    in_the_way: Callable[[], Iterable[Violation]]

    @property
    def score(self) -> float:
        """The plan's value per day, less the cost of its moves."""
        return (
            self.checked.evaluation.value - self.checked.move_cost * self.scale.value
            if self.checked
            else -inf
        )

    @property
    def is_closed(self) -> bool:
        """Whether the bound is within the target gap of the plan."""
        gap = max(self.problem.options.gap, tuning.SMALLEST_GAP)
        return self.bound < inf and self.bound - self.score <= max(
            gap * abs(self.bound), tuning.NEGLIGIBLE * self.scale.value
        )

    def held_to(self, bound: float, kind: BoundKind) -> "Result":
        """With the better of its own bound and this one. One that the plan passes was false, and is withdrawn."""
        if bound < self.score - tuning.NLP_MARGIN * (abs(self.score) + self.scale.value):
            self.budget.fallbacks.add("bound-withdrawn")
            return self
        sound = self.bound_kind == "global" and kind != "global" and self.is_closed
        return self if sound or self.bound <= bound else self._replace(bound=bound, bound_kind=kind)

    def as_plan(self) -> Plan | None:
        """Enough of one to start another search from."""
        field, checked = self.problem.field, self.checked
        return checked and Plan(
            field=field.name, units=field.units, objective=0.0, networks=checked.evaluation.networks
        )

    def settings(self) -> Iterator[tuple[Well, bool, float]]:
        assert self.checked
        for network, decided in zip(self.problem.field.networks, self.checked.decisions, strict=True):
            yield from zip(network.wells, decided.on, decided.injection, strict=True)


Listener = Callable[[Result], None]
"""Is given each better plan, as it is found."""
