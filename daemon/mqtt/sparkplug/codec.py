"""The part of the Sparkplug B payload that scalar metrics need. Other fields are passed over.

Not pysparkplug, which needs paho 1 and drops the quality property. The protobuf library does the parsing.
"""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from ...inputs.messages import LARGEST_BATCH, RejectedError

NAMESPACE = "spBv1.0"
REBIRTH = "Node Control/Rebirth"
GOOD_QUALITY = 192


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
        ],
        10,
    ),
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


def is_good(metric: Any) -> bool:
    qualities = [
        value
        for key, value in zip(metric.properties.keys, metric.properties.values, strict=False)
        if key == "Quality"
    ]
    return all(value_of(quality, quality.type) == GOOD_QUALITY for quality in qualities)


def encode(metrics: Iterable[tuple[str, Type, Any]], time: float, sequence: int | None = None) -> bytes:
    payload = _Payload(timestamp=int(time * 1000), seq=sequence)
    for name, datatype, value in metrics:
        content = {"is_null": True} if value is None else {_FIELDS[datatype]: value}
        payload.metrics.add(name=name, datatype=datatype, timestamp=payload.timestamp, **content)
    data: bytes = payload.SerializeToString()
    return data
