"""The plan check: every flow and pressure again, from a plan's decisions alone.

This package reads a field's data and calls none of its methods, so it has its own copy of each equation and
default. A slip in the solver's copy therefore cannot hide here. It works in the field's own units.
"""

from .evaluation import Evaluation, decisions_of, evaluate, evaluate_decisions, evaluate_present
from .network import Decisions
from .rules import check_operation
from .verdict import check_plan

__all__ = [
    "Decisions",
    "Evaluation",
    "check_operation",
    "check_plan",
    "decisions_of",
    "evaluate",
    "evaluate_decisions",
    "evaluate_present",
]
