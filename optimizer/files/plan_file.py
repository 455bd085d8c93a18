"""The plan file, format 1. Keys that a reader does not know are passed over, so published plans load too."""

from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ..plan import Plan
from .document import Document, read_document

PLAN = TypeAdapter(Plan)


def load_plan(path: str | PathLike[str]) -> Plan:
    return read_document(Path(path)).validate(PLAN)


def plan_from_dict(data: Any) -> Plan:
    return Document(data, "plan").validate(PLAN)


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    data: dict[str, Any] = PLAN.dump_python(plan, mode="json")
    return data
