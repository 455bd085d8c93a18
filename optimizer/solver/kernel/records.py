"""The arrays that carry a sub-network into the compiled code. All values are scaled to about one per well.

The relaxation is held as a saddle function of a short vector of *unknowns*: plant variables (flows and
pressures), which it maximises, and prices (one per equation or limit), which it minimises. Given those,
each well decides alone.
"""

import struct
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Records = Any
"""A structured array, or one row of it. Compiled code reads its fields as attributes."""

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile a function that is called from compiled code only."""
    options = {"error_model": "numpy", "fastmath": {"contract"}, "no_cpython_wrapper": True}
    return cast(F, numba.njit(function, no_cfunc_wrapper=True, **options))


def record(floats: str, integers: str = "") -> np.dtype[np.void]:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    # Without the compiler, only NumPy's slower `record` type has its fields as attributes.
    return np.dtype((np.record, fields)) if numba.config.DISABLE_JIT else np.dtype(fields)


def packer(record: np.dtype[np.void]) -> Callable[..., bytes]:
    """A function from a row's values to its bytes, which is several times quicker than NumPy's."""
    return struct.Struct(
        "".join("d" if record[name].kind == "f" else "q" for name in record.names or ())
    ).pack


NOTHING = 0
"""The unknown that is fixed at zero. A well points here for a limit or pressure its network lacks."""

# liquid = curve(q) * (factor + outlet_slope * p_outlet + supply_slope * p_supply). With `choke` it may be
# any less. The integers index pieces, then unknowns.
WELL = record(
    "worth lift_cost gas_ratio water_cut recovery factor outlet_slope supply_slope uptime choke",
    "first end lift_price gas_price liquid_price water_price count_price outlet supply",
)

WELL_UNKNOWNS = (WELL.names or ())[-7:]

# A stretch of one mode of a well, on which curve(q) = c0 + c1 q + c2 q² + c3 ln(1 + stretch q).
# The curve is concave from `concave_low` to `concave_high`, which may span several straight pieces.
PIECE = record("low high c0 c1 c2 c3 stretch cost concave_low concave_high", "mode on")

# `sense` is +1 for a plant variable and -1 for a price. `gain` is its linear term in the saddle function.
# `reach` is how far from its value a residual gradient is assumed to keep paying.
# An unknown with a `guard` stays at zero until a split has narrowed the unknown of that index.
# A separator's unknowns stand together with its flowlines', and share a `group` other than 0.
# They meet no other separator's.
UNKNOWN = record("low high gain sense reach start", "guard group")

# coefficient * price * variable ** power
TERM = record("coefficient", "price variable power")

NO_FUEL, ISOTHERMAL, POLYTROPIC, LOG_MEAN = range(4)
PLANT = record(
    "most_gas fuel_coefficient fuel_exponent suction_unit discharge_unit",
    "fuel_law lift imported exported flare suction discharge intake intake_price balance_price",
)

# A branching decision: a well's modes and rates, or with `well` at -1 an unknown's range.
SPLIT = record("low high", "well unknown first_mode last_mode")
LAST_MODE = 1 << 30

# A point (low == high) or a curved arc that a well may give weight to, with its interior-point state.
OPTION = record(
    "low high cost on rate liquid slope value weight slack low_dual high_dual "
    "stiffness rate_step weight_step slack_step value_step",
    "piece mode",
)

# A well's options, and what it sums to at the current unknowns.
CHOICE = record(
    "liquid_worth gas_cost factor on_cost liquid_margin mean_liquid mean_rate mean_on", "first end"
)

# `piece` is in the well's heaviest mode, and `cautious` in a mode that overfills no separator.
# `choked` is the share of its curve's liquid that its choke holds back.
SETTING = record("rate choked", "piece cautious")

# What a node solve returns, by index.
STATUS, BOUND, VALUE, EXPORT, EXPORT_SLOPE, MARGINAL, SHORTFALL, STEPS = range(8)
SPLIT_KIND, SPLIT_INDEX, SPLIT_AT, DOWN, UP, DISORDER, LIFT_GAS, REGRET, UNDECIDED = range(8, 17)
REPORT_SIZE = 17

SOLVED, INFEASIBLE, FAILED = range(3)
NO_SPLIT, BY_MODE, BY_RATE, BY_DIRECTION, BY_PRESSURE, BY_COUNT = range(6)


class Arrays(NamedTuple):
    """A block, as the kernel reads it."""

    wells: Records
    pieces: Records
    unknowns: Records
    terms: Records
    plants: Records


class Subproblem(NamedTuple):
    """A network's problem: maximise its value plus `price` times a net export in `least` to `most`.

    With a free export this is (17b) of the paper, where μ is `-price`. With a fixed one it is (8).
    """

    price: float
    least: float
    most: float
    tie_break: float = 0.0  # an extra cost on lift gas, which matters only between plans of equal value


class Effort(NamedTuple):
    """How to solve a node."""

    barrier: float
    tolerance: float
    cutoff: float  # a node whose bound is lower is solved only as far as it takes to be sure of that
    floor: float  # below any plan's value
    careful: bool  # short steps
    hull: bool  # an arc's ends are options too
    local: bool  # only a feasible point is wanted, so no other optimum is looked for
    deadline: float  # on the wall clock: it fails if it is not done by then


class Sums(NamedTuple):
    """The Newton system. `hessian[j, slots[k]]` is the second derivative in unknowns j and k.

    All separators share the first slots, each in its own rows. In the other rows those slots mean nothing.
    """

    gradient: Floats
    shift: Floats
    hessian: Floats
    slots: Records


class Answer(NamedTuple):
    """What the kernel fills in. `start` holds the unknowns and their gradient, and comes in as the first guess."""

    start: Floats
    settings: Records
    report: Floats
