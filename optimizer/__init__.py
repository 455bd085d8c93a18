"""The field, its equations, curve fitting and the solvers. The names below are the public API."""

from .check import Evaluation, check_plan, evaluate
from .curves import GridCurve, LogQuadraticCurve, TableCurve
from .errors import InputError, NoPlanError, Violation
from .field import (
    Compressor,
    Field,
    Fuel,
    Group,
    Manifold,
    Network,
    PressureResponse,
    Prices,
    Separator,
    Well,
)
from .files.field_file import field_from_dict, field_to_dict, load_field, save_field
from .files.plan_file import load_plan, plan_from_dict, plan_to_dict
from .flowlines import Flowline, FlowlineTable
from .operation import MoveLimits, Operation, Override, WellState
from .options import SolveOptions
from .plan import NetworkPlan, Plan, WellPlan
from .solving import Solver, prepare, solve

__all__ = [
    "Compressor",
    "Evaluation",
    "Field",
    "Flowline",
    "FlowlineTable",
    "Fuel",
    "GridCurve",
    "Group",
    "InputError",
    "LogQuadraticCurve",
    "Manifold",
    "MoveLimits",
    "Network",
    "NetworkPlan",
    "NoPlanError",
    "Operation",
    "Override",
    "Plan",
    "PressureResponse",
    "Prices",
    "Separator",
    "SolveOptions",
    "Solver",
    "TableCurve",
    "Violation",
    "Well",
    "WellPlan",
    "WellState",
    "check_plan",
    "evaluate",
    "field_from_dict",
    "field_to_dict",
    "load_field",
    "load_plan",
    "plan_from_dict",
    "plan_to_dict",
    "prepare",
    "save_field",
    "solve",
]
