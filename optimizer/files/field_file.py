"""The field file, format 1."""

from collections.abc import Iterable, Iterator
from dataclasses import MISSING, fields, is_dataclass, replace
from math import inf
from operator import attrgetter, is_
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ..curves import Curve
from ..errors import InputError
from ..field import Field, Well, odd_wells, replaced_wells
from ..flowlines import FlowlineTable
from .document import Document, read_document, write_document
from .field_rules import field_problems, is_valid, size_problems, standing, well_problems
from .line_tables import TableFiles, with_tables

FIELD = TypeAdapter(Field)
_WELLS, _CURVES = TypeAdapter(list[Well]), TypeAdapter(list[Curve])
_but_networks = attrgetter(*(each.name for each in fields(Field) if each.name != "networks"))
_KEYS = {"rows": "liquid"}
"""What a file calls an attribute, where that differs."""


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
    data = with_tables(document.data, Path(document.source).parent, problems)
    try:
        field = replace(document, data=data).validate(FIELD)
    except InputError as error:
        raise InputError(document.error(problems).problems + error.problems) from None
    if problems := [*problems, *field_problems(field)]:
        raise document.error(problems)
    _mark(_unmarked(field))
    return field


def validate_field(field: Field, before: Field | None = None) -> None:
    """Hold a field that a program built or changed to the rules of a file. Raises `InputError`.

    Parts that have passed before are not looked at again, so the cost is that of what changed. That is least
    if it differs from the valid field `before` only in some wells' figures.
    """
    if is_valid(field):
        return
    try:
        if before and (wells := _refigured(before, field)) is not None:
            _validate_wells(wells)
            if not any(problem for well in wells for problem in well_problems(well)):
                _mark([*wells, *(well.curve for well in wells if well.curve), *field.networks, field])
                for network, alike in zip(field.networks, before.networks, strict=True):
                    odd_wells(network, alike)
                return
        _validate_values(field)
        sound = not any(field_problems(field))
    except (ValidationError, AttributeError, TypeError):
        sound = False
    if not sound:
        field_from_dict(field_to_dict(field))  # the slow way, which names each problem and its place
    _mark(_unmarked(field))


def _refigured(old: Field, new: Field) -> list[Well] | None:
    """The wells that were replaced, if nothing else was, and if no rule between a well and its network is touched."""
    if len(old.networks) != len(new.networks) or not all(map(is_, _but_networks(old), _but_networks(new))):
        return None
    wells = []
    for before, network in zip(old.networks, new.networks, strict=True):
        if (places := replaced_wells(before, network)) is None:
            return None
        if any(standing(before.wells[i]) != standing(network.wells[i]) for i in places):
            return None
        wells += [network.wells[i] for i in places]
    return wells


def _validate_wells(wells: list[Well]) -> None:
    _WELLS.validate_python(wells)
    curves = [well.curve for well in wells if well.curve and not is_valid(well.curve)]
    _CURVES.validate_python(
        [{_KEYS.get(key, key): getattr(curve, key) for key in curve.__dataclass_fields__} for curve in curves]
    )


def _validate_values(field: Field) -> None:
    """Wells and curves are many, and are judged as they stand. The rest is judged in a file's form."""
    changed = [network for network in field.networks if not is_valid(network)]
    _validate_wells([well for network in changed for well in network.wells if not is_valid(well)])
    shells = [
        _plain(replace(network, wells=()), keep_valid=True) for network in changed or field.networks[:1]
    ]
    FIELD.validate_python(_plain(replace(field, networks=()), keep_valid=True) | {"networks": shells})


def _unmarked(field: Field) -> Iterator[object]:
    for network in field.networks:
        if not is_valid(network):
            yield from (network.compressor, *network.manifolds, *network.separators, *network.flowlines)
            yield from (line.table for line in network.flowlines if line.table)
            for well in network.wells:
                if not is_valid(well):
                    yield from (well, well.curve) if well.curve else (well,)
            yield network
    yield from (*field.groups, field)


def _mark(valid: Iterable[object]) -> None:
    for part in valid:
        object.__setattr__(part, "_valid", True)


def field_to_dict(field: Field) -> dict[str, Any]:
    """The field as its file holds it, without the keys that are at their defaults. Tables are written out."""
    data: dict[str, Any] = _plain(field)
    return data


def save_field(field: Field, path: str | PathLike[str]) -> None:
    """Write YAML or JSON, by the path's suffix. A flowline's table is named if its file still holds it."""
    data, files = field_to_dict(field), TableFiles(Path(path).resolve().parent, field.units)
    for network, its in zip(field.networks, data["networks"], strict=True):
        for line, written in zip(network.flowlines, its.get("flowlines", ()), strict=True):
            if line.table:
                written["table"] = files.reference(line.table) or written["table"]
    write_document(Path(path), data)


def _plain(value: Any, keep_valid: bool = False) -> Any:
    if isinstance(value, float):
        return None if value == inf else float(value)
    if isinstance(value, tuple | list):
        return [item if type(item) is float and item < inf else _plain(item, keep_valid) for item in value]
    if (keep_valid and is_valid(value)) or not is_dataclass(value):
        return value
    tags = {key: getattr(value, key) for key in ("format", "kind") if hasattr(value, key)}
    data = tags | {
        _KEYS.get(key.name, key.name): _plain(getattr(value, key.name), keep_valid)
        for key in fields(value)
        if key.default is MISSING or getattr(value, key.name) != key.default
    }
    if isinstance(value, FlowlineTable):
        return {key: item for key, item in data.items() if key not in ("file", "number")}
    return data
