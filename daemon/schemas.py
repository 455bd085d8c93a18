"""JSON Schemas of the files and messages, generated from the types that read and write them."""

from typing import Any

from pydantic import TypeAdapter

from ..optimizer import Field, Plan
from . import outgoing
from .config import Config
from .inputs.messages import MODELS, MOST_BATCH_ITEMS, TELEMETRY

_TYPES: dict[str, Any] = {
    "field": Field,
    "plan": Plan,
    "config": Config,
    **{f"telemetry-{kind}" if kind in TELEMETRY else kind: model for kind, model in MODELS.items()},
    "published-plan": outgoing.PlanMessage,
    "setpoint-well": outgoing.WellSetpoint,
    "setpoint-network": outgoing.NetworkSetpoint,
    "ready-plan": outgoing.ReadyPlan,
    "status": outgoing.Status,
    "rejected": outgoing.Rejection,
    "verdict": outgoing.VerdictMessage,
    "next-tests": outgoing.NextTests,
    "reconciled": outgoing.Reconciled,
    "score": outgoing.ScoreMessage,
    "probe": outgoing.ProbeReport,
}
NAMES = (*_TYPES, "telemetry-batch")


def _batch() -> dict[str, Any]:
    items = []
    for kind, model in TELEMETRY.items():
        item = model.model_json_schema()
        item["properties"] |= {"kind": {"const": kind}, "id": {"type": "string"}}
        items.append(item | {"required": ["kind", "id"]})
    return {"title": "Batch", "type": "array", "maxItems": MOST_BATCH_ITEMS, "items": {"oneOf": items}}


def _without_infinity(node: Any) -> Any:
    """JSON has no infinity. A limit with that default may be left out, or be null."""
    if isinstance(node, list):
        return [_without_infinity(item) for item in node]
    if not isinstance(node, dict):
        return node
    if node.get("default") == float("inf"):
        return {key: value for key, value in node.items() if key != "default"} | {"type": ["number", "null"]}
    return {
        key: _without_infinity(value)
        for key, value in node.items()
        if not (key == "default" and "$ref" in node)
    }


def schema(name: str) -> dict[str, Any]:
    made = (
        _batch() if name == "telemetry-batch" else _without_infinity(TypeAdapter(_TYPES[name]).json_schema())
    )
    if name == "field":
        made["required"].append("format")
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **made}
