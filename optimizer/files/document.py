"""YAML and JSON documents, validated so that each problem names its line and key."""

import io
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from ..errors import InputError
from .text import decode, decode_loosely, read_bytes, write_text
from .tuning import DEEPEST, LARGEST_DOCUMENT, LARGEST_LOCATED_JSON, MOST_DOCUMENT_PROBLEMS, MOST_VALUES

T = TypeVar("T")
Place = tuple[str | int, ...]

# `id: 007` is a name, not the number seven.
_TEXT_KEYS = frozenset({"id", "name", "manifold", "separator", "well", "network", "flowline", "to"})
_TEXT_LIST_KEYS = _TEXT_KEYS | {"wells"}  # alone, `wells: 4` is a count
_PASTED_SPACE = re.compile(r"^[- \xa0]+|[:,][ \xa0]+", re.MULTILINE)


@dataclass(frozen=True)
class Document:
    """Parsed data, with the text it came from if there was one."""

    data: Any
    source: str
    text: str = ""
    tree: Node | None = None

    def validate(self, adapter: TypeAdapter[T]) -> T:
        try:
            return adapter.validate_python(self.data)
        except ValidationError as error:
            details = error.errors()
        # A list whose items are bad is also reported as too short, which would only mislead.
        parents = {detail["loc"][:end] for detail in details for end in range(len(detail["loc"]))}
        raise self.error(
            (detail["loc"], describe(detail))
            for detail in details
            if not (detail["type"] == "too_short" and detail["loc"] in parents)
        )

    def error(self, problems: Iterable[tuple[Place, str]]) -> InputError:
        found = list(problems)
        lines = [f"{self._locate(place)}: {cause}" for place, cause in found[:MOST_DOCUMENT_PROBLEMS]]
        if len(found) > MOST_DOCUMENT_PROBLEMS:
            lines.append(f"{self.source}: and {len(found) - MOST_DOCUMENT_PROBLEMS} more problems")
        return InputError(lines)

    @cached_property
    def _root(self) -> Any:
        if self.tree is not None or len(self.text) > LARGEST_LOCATED_JSON:
            return self.tree
        try:
            return YAML(typ="safe", pure=True).compose(self.text)
        except (YAMLError, RecursionError):
            return None

    def _locate(self, place: Place) -> str:
        data, node, path = self.data, self._root, ""
        line = node.start_mark.line + 1 if node else None
        for index, key in enumerate(place):
            if isinstance(data, list) and isinstance(key, int) and key < len(data):
                data = data[key]
                path += f"[{data.get('id', key) if isinstance(data, dict) else key}]"
                mark = node = node.value[key] if isinstance(node, SequenceNode) else None
            elif isinstance(data, dict) and (key in data or index == len(place) - 1):
                data, path = data.get(key), f"{path}.{key}"
                pairs = node.value if isinstance(node, MappingNode) else ()
                mark, node = next((pair for pair in pairs if pair[0].value == key), (None, None))
            else:
                continue  # a union's tag, which is no place in the file
            line = mark.start_mark.line + 1 if mark else line
        return f"{self.source}{f':{line}' if line else ''}{': ' if path else ''}{path.lstrip('.')}"


def describe(detail: ErrorDetails) -> str:
    """One of pydantic's errors in a user's words."""
    kind, value = detail["type"], detail["input"]
    if kind == "missing":
        return "is required"
    if kind in ("extra_forbidden", "unexpected_keyword_argument"):
        return "unknown key"
    cause = detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if kind in ("dataclass_type", "model_type", "model_attributes_type", "dict_type"):
        cause = "should be a mapping of keys to values"
    elif kind in ("tuple_type", "list_type"):
        cause = "should be a list"
    elif (
        kind in ("float_type", "int_type")
        and isinstance(value, str)
        and re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", value)
    ):
        cause = "should be a number without quotes"
    elif kind == "union_tag_not_found":
        return f"needs the key {detail['ctx']['discriminator']}"
    return cause if isinstance(value, dict | list) else f"{cause}, got {repr(value)[:60]}"


def read_document(path: Path) -> Document:
    data, source = read_bytes(path, LARGEST_DOCUMENT), str(path)
    text, guessed = decode_loosely(data, source)
    document = parse_document(text, source)
    # A legacy code page does no harm in a comment. In a name it is a guess, and the strict reading says so.
    if guessed and not str(document.data).isascii():
        decode(data, source)
    return document


def parse_document(text: str, source: str) -> Document:
    try:
        if text.lstrip().startswith(("{", "[", "//", "/*")):
            try:
                return Document(json.loads(text, object_pairs_hook=_unique_keys), source, text)
            except json.JSONDecodeError as error:
                if source.lower().endswith(".json"):
                    comment = text.startswith(("//", "/*"), error.pos)
                    cause = "it allows no comments, as YAML does" if comment else error.msg
                    raise InputError(f"{source}:{error.lineno}: not valid JSON: {cause}") from None
        return _parse_yaml(text, source)
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{source}: nested deeper than the limit of {DEEPEST} levels") from None
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(f"{source}{f':{mark.line + 1}' if mark else ''}: not valid YAML: {cause}") from None
    except (ValueError, TypeError) as error:
        raise InputError(f"{source}: {error}") from None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise ValueError(f"the key {key!r} stands twice in one object")
            seen.add(key)
    return mapping


def _parse_yaml(text: str, source: str) -> Document:
    yaml = YAML(typ="safe", pure=True)
    # Text pasted from a web page or a mail has no-break spaces where YAML needs plain ones.
    tree = yaml.compose(
        _PASTED_SPACE.sub(lambda found: found[0].replace("\xa0", " "), text) if "\xa0" in text else text
    )
    if tree is None:
        raise InputError(f"{source}: the file is empty")
    if _prepare(tree, 0, {}) > MOST_VALUES:
        raise InputError(f"{source}: holds more than the limit of {MOST_VALUES:,} values")
    return Document(yaml.constructor.construct_document(tree), source, text, tree)


def _prepare(node: Node, depth: int, sizes: dict[int, int]) -> int:
    """Keep names as text, and count the values that the node holds once its aliases are expanded."""
    if depth > DEEPEST:
        raise RecursionError
    if isinstance(node, ScalarNode):
        if str(node.tag).endswith(":timestamp"):  # a time reads the same with and without quotes
            node.tag = "tag:yaml.org,2002:str"
        return 1
    if id(node) not in sizes:
        children = node.value
        if isinstance(node, MappingNode):
            children = [value for _, value in node.value]
            for key, value in node.value:
                items, keys = (
                    (value.value, _TEXT_LIST_KEYS)
                    if isinstance(value, SequenceNode)
                    else ([value], _TEXT_KEYS)
                )
                for item in items if isinstance(key, ScalarNode) and key.value in keys else ():
                    if isinstance(item, ScalarNode) and not str(item.tag).endswith(":null"):
                        item.tag = "tag:yaml.org,2002:str"
        sizes[id(node)] = 1 + sum(_prepare(child, depth + 1, sizes) for child in children)
    return sizes[id(node)]


def to_yaml(data: Any) -> str:
    yaml, out = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style = None
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.width = 110
    yaml.dump(data, out)
    return out.getvalue()


def write_document(path: Path, data: Any) -> None:
    """YAML or JSON, by the path's suffix."""
    suffix = path.suffix.lower()
    if suffix not in (".json", ".yaml", ".yml"):
        raise InputError(f"{path}: the name must end in .yaml, .yml or .json")
    write_text(path, json.dumps(data, indent=1) + "\n" if suffix == ".json" else to_yaml(data))
