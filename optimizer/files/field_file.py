"""The field file, format 1."""

from dataclasses import MISSING, fields, is_dataclass
from math import inf
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ..errors import InputError
from ..field import Field
from .document import Document, read_document, write_document
from .field_rules import field_problems, size_problems

FIELD = TypeAdapter(Field)


def load_field(path: str | PathLike[str]) -> Field:
    """Read a YAML or JSON field. Raises `InputError` with every problem found."""
    return field_from_document(read_document(Path(path)))


def field_from_dict(data: Any) -> Field:
    return field_from_document(Document(data, "field"))


def field_from_document(document: Document) -> Field:
    if problems := list(size_problems(document.data)):
        raise document.error(problems)
    if isinstance(document.data, dict) and "format" not in document.data:
        problems.append((("format",), "is required; write `format: 1`"))
    try:
        field = document.validate(FIELD)
    except InputError as error:
        raise InputError(document.error(problems).problems + error.problems) from None
    if problems := [*problems, *field_problems(field)]:
        raise document.error(problems)
    return field


def field_to_dict(field: Field) -> dict[str, Any]:
    """The field as its file holds it, without the keys that are at their defaults."""
    data: dict[str, Any] = _plain(field)
    return data


def save_field(field: Field, path: str | PathLike[str]) -> None:
    """Write YAML or JSON, by the path's suffix."""
    write_document(Path(path), field_to_dict(field))


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return None if value == inf else float(value)
    if not is_dataclass(value):
        return value
    tags = {key: getattr(value, key) for key in ("format", "kind") if hasattr(value, key)}
    return tags | {
        key.name: _plain(getattr(value, key.name))
        for key in fields(value)
        if key.default is MISSING or getattr(value, key.name) != key.default
    }
