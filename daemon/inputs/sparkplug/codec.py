"""The part of the Sparkplug B payload that scalar metrics and templates need. Other fields are passed over.

Not pysparkplug, which needs paho 1 and drops the quality property. The protobuf library does the parsing.
"""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from ..messages import DEEPEST, LARGEST_BATCH, RejectedError
from ..quality import is_good

NAMESPACE = "spBv1.0"
REBIRTH = "Node Control/Rebirth"
_GOOD_QUALITY = range(192, 256)
"""Sparkplug's 192, and Ignition's other good codes, such as 200 for provisional. Its uncertain ones start at 256."""


class Type(IntEnum):
    INT8 = 1
    INT16 = 2
    INT32 = 3
    INT64 = 4
    DOUBLE = 10
    BOOLEAN = 11
    STRING = 12
    DATETIME = 13


_SIGNED_BITS: dict[int, int] = {Type.INT8: 8, Type.INT16: 16, Type.INT32: 32, Type.INT64: 64}
_FIELDS = {
    Type.INT64: "long_value",
    Type.DATETIME: "long_value",
    Type.DOUBLE: "double_value",
    Type.BOOLEAN: "boolean_value",
    Type.STRING: "string_value",
}
_VALUES = {
    "int_value": "uint32",
    "long_value": "uint64",
    "float_value": "float",
    "double_value": "double",
    "boolean_value": "bool",
    "string_value": "string",
}

# Each message's fields as name, number and type, and the number at which its one value starts.
_SCHEMA: dict[str, tuple[list[tuple[str, int, str]], int | None]] = {
    "PropertyValue": ([("type", 1, "uint32"), ("is_null", 2, "bool")], 3),
    "PropertySet": ([("keys", 1, "string[]"), ("values", 2, "PropertyValue[]")], None),
    "Metric": (
        [
            ("name", 1, "string"),
            ("alias", 2, "uint64"),
            ("timestamp", 3, "uint64"),
            ("datatype", 4, "uint32"),
            ("is_historical", 5, "bool"),
            ("is_null", 7, "bool"),
            ("properties", 9, "PropertySet"),
            ("template_value", 18, "Template"),
        ],
        10,
    ),
    "Template": ([("metrics", 2, "Metric[]"), ("is_definition", 5, "bool")], None),
    "Payload": ([("timestamp", 1, "uint64"), ("metrics", 2, "Metric[]"), ("seq", 3, "uint64")], None),
}


def _payload_class() -> Any:
    file, kinds = (
        descriptor_pb2.FileDescriptorProto(name="sparkplug.proto"),
        descriptor_pb2.FieldDescriptorProto,
    )
    for name, (fields, first_value) in _SCHEMA.items():
        message = file.message_type.add(name=name)
        values = (
            [(key, first_value + i, kind) for i, (key, kind) in enumerate(_VALUES.items())]
            if first_value
            else []
        )
        if values:
            message.oneof_decl.add(name="value")
        for key, number, kind in fields + values:
            field = message.field.add(
                name=key,
                number=number,
                label=kinds.LABEL_REPEATED if kind.endswith("[]") else kinds.LABEL_OPTIONAL,
            )
            if (kind := kind.removesuffix("[]")) in _SCHEMA:
                field.type, field.type_name = kinds.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
            if key in _VALUES:
                field.oneof_index = 0
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_Payload = _payload_class()


def decode(data: bytes) -> Any:
    if len(data) > LARGEST_BATCH:
        raise RejectedError(f"the payload has {len(data):,} bytes; the limit is {LARGEST_BATCH:,}")
    try:
        return _Payload.FromString(data)
    except (DecodeError, UnicodeDecodeError):
        raise RejectedError("not a Sparkplug B payload") from None


def value_of(metric: Any, datatype: int) -> Any:
    """Signed integers travel as two's complement in an unsigned field, of their own width or a wider one."""
    field = metric.WhichOneof("value")
    if metric.is_null or field is None:
        return None
    value, bits = getattr(metric, field), _SIGNED_BITS.get(datatype)
    if bits and field in ("int_value", "long_value"):
        value &= (1 << bits) - 1
        return value - (value >> (bits - 1) << bits)
    return value


def members(
    metrics: Iterable[Any], aliases: dict[int, str], folder: str = "", depth: int = 0
) -> Iterator[tuple[str, Any]]:
    """Each metric with its name. A template's members are named `Instance/Member`, and share its bad quality."""
    for metric in metrics:
        name = f"{folder}{metric.name}" if metric.name else aliases.get(metric.alias, "")
        if not metric.HasField("template_value"):
            yield name, metric
        elif not metric.template_value.is_definition and depth < DEEPEST:
            yield name, metric
            for member in metric.template_value.metrics:
                member.is_historical |= metric.is_historical
                if bad_quality(metric) is not None:
                    member.properties.CopyFrom(metric.properties)
            yield from members(metric.template_value.metrics, aliases, f"{name}/", depth + 1)


def bad_quality(metric: Any) -> Any:
    """Its quality, unless that is good or not given."""
    pairs = zip(metric.properties.keys, metric.properties.values, strict=False)
    qualities = (value_of(value, value.type) for key, value in pairs if key.casefold() == "quality")
    return next(
        (
            str(its)
            for its in qualities
            if not (its in _GOOD_QUALITY if isinstance(its, int) else is_good(its))
        ),
        None,
    )


def encode(metrics: Iterable[tuple[str, Type, Any]], time: float, sequence: int | None = None) -> bytes:
    payload = _Payload(timestamp=int(time * 1000), seq=sequence)
    for name, datatype, value in metrics:
        content = {"is_null": True} if value is None else {_FIELDS[datatype]: value}
        payload.metrics.add(name=name, datatype=datatype, timestamp=payload.timestamp, **content)
    data: bytes = payload.SerializeToString()
    return data
