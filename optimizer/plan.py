"""The plan: every decision, what it is worth, and what explains it. Values are in the field's units."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, get_args

from .quick import numerous
from .units import Units
from .values import Number

Method = Literal["tr", "bundle", "monolithic"]
StopReason = Literal["gap", "time-limit", "stalled", "first-feasible"]
Fallback = Literal[
    "monolithic-to-tr",
    "bundle-to-tr",
    "ipopt-to-kernel",
    "workers-to-caller",
    "decomposition-to-spatial",
    "node-failed",
    "bound-withdrawn",
]
FALLBACKS: tuple[Fallback, ...] = get_args(Fallback)


@numerous
@dataclass(frozen=True, slots=True)
class WellPlan:
    """A well's setpoint, and the rates predicted for it. `gas` is formation gas.

    `injection` is the rate while it runs. The other rates are averages, which count its uptime.
    """

    id: str
    on: bool
    injection: Number
    oil: Number = 0.0
    water: Number = 0.0
    gas: Number = 0.0
    outlet_pressure: Number | None = None
    """Of a well that is on, where it is known. For a choked well it is a setpoint."""


@numerous
@dataclass(frozen=True, slots=True, kw_only=True)
class ManifoldPlan:
    id: str
    gas: Number
    pressure: Number | None = None


@numerous
@dataclass(frozen=True, slots=True, kw_only=True)
class SeparatorPlan:
    id: str
    liquid: Number
    water: Number
    gas: Number
    pressure: Number | None = None


@numerous
@dataclass(frozen=True, slots=True, kw_only=True)
class FlowlinePlan:
    """The pressure at a flowline's inlet, and all that flows in it."""

    id: str
    pressure: Number
    liquid: Number = 0.0
    water: Number = 0.0
    gas: Number = 0.0


@numerous
@dataclass(frozen=True, slots=True, kw_only=True)
class LimitUse:
    """A finite limit. `marginal_value` is the value per day of one more unit, with on/off held."""

    unit: str
    limit: str
    used: Number
    allowed: Number
    binding: bool
    marginal_value: Number = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class GroupPlan:
    id: str
    oil: Number
    liquid: Number
    water: Number
    gas: Number
    lift_gas: Number
    limits: tuple[LimitUse, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class NetworkPlan:
    id: str
    suction_pressure: Number | None = None
    discharge_pressure: Number | None = None
    gas_import: Number = 0.0
    gas_export: Number = 0.0
    flare: Number = 0.0
    lift_gas: Number = 0.0
    fuel: Number = 0.0
    oil: Number = 0.0
    water: Number = 0.0
    marginal_gas_value: Number | None = None
    """The value per day of one more unit of lift gas delivered to this network's wells."""
    limits: tuple[LimitUse, ...] = ()
    manifolds: tuple[ManifoldPlan, ...] = ()
    separators: tuple[SeparatorPlan, ...] = ()
    flowlines: tuple[FlowlinePlan, ...] = ()
    wells: tuple[WellPlan, ...]


@numerous
@dataclass(frozen=True, slots=True, kw_only=True)
class Change:
    """One well's move. `gain` is per day, after paying for gas and capacity at their marginal values."""

    well: str
    network: str
    current_on: bool
    current: Number
    advised_on: bool
    advised: Number
    gain: Number
    limit: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Notice:
    """Something the plan did that its reader must know."""

    kind: Literal["held", "move-limit-exceeded", "override-conflict", "held-back", "probe", "making-room"]
    well: str | None
    text: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    format: Literal[1] = 1
    field: str
    units: Units
    status: Literal["optimal", "feasible"] = "feasible"
    objective: Number
    upper_bound: Number | None = None
    gap: Number | None = None
    bound_kind: Literal["global", "local-nlp"] | None = None
    gap_scope: Literal["field", "operating-limits"] = "field"
    """The problem that the gap belongs to: the field alone, or with overrides, holds and move limits."""
    stop_reason: StopReason | None = None
    gas_sale: Number = 0.0
    gas_price: Number | None = None
    """The marginal value of gas on the interconnector."""
    method: Method = "tr"
    fallbacks: tuple[str, ...] = ()
    """Where the solver could not do as asked and took another road. The words are those of `FALLBACKS`."""
    start: Literal["cold", "warm"] = "cold"
    iterations: int = 0
    nodes: int = 0
    seconds: Number = 0.0
    gain: Number | None = None
    """The value per day above that of the wells' current rates, where those are known and feasible."""
    changes: tuple[Change, ...] = ()
    notices: tuple[Notice, ...] = ()
    groups: tuple[GroupPlan, ...] = ()
    networks: tuple[NetworkPlan, ...]

    def wells(self) -> Iterator[WellPlan]:
        for network in self.networks:
            yield from network.wells
