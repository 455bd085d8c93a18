"""What a program can rely on, as plain statements, read through public names and the command alone."""

import contextlib
import dataclasses
import inspect
import io
import json
import sys
from collections import defaultdict
from enum import Enum
from importlib import import_module
from importlib.metadata import entry_points
from unittest.mock import patch

import pydantic
import typer

PACKAGES = ("optimizer", "optimizer.fitting", "daemon", "simulators")
PUBLISHED = (
    "published-plan",
    "setpoint-well",
    "setpoint-network",
    "status",
    "rejected",
    "verdict",
    "next-tests",
    "ready-plan",
    "reconciled",
    "score",
    "probe",
)


class Surface:
    """`facts` may only grow. `requires`, what a caller must give in each place, may only shrink."""

    def __init__(self):
        self.facts, self.requires = set(), defaultdict(set)

    def as_json(self):
        return {
            "facts": sorted(self.facts),
            "requires": {k: sorted(v) for k, v in sorted(self.requires.items())},
        }

    def breaks(self, released):
        gone = [f"gone: {fact}" for fact in released["facts"] if fact not in self.facts]
        return gone + [
            f"{place} now requires {name}"
            for place, names in released["requires"].items()
            for name in self.requires[place] - set(names)
        ]


def api():
    surface = Surface()
    for package in PACKAGES:
        module = import_module(f"gaslift.{package}")
        for name in module.__all__:
            place, thing = f"{package}.{name}", getattr(module, name)
            surface.facts.add(place)
            (_class if inspect.isclass(thing) else _call)(surface, place, thing)
    return surface


def _class(surface, place, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("gaslift.")]
    surface.facts |= {
        f"{place} is a {base.__name__}" for base in (tuple, Exception, ValueError) if issubclass(kind, base)
    }
    if issubclass(kind, pydantic.BaseModel):
        surface.facts |= {f"{place}.{name}" for name in kind.model_fields}  # the config's schema has the rest
        return
    if any({"__init__", "__new__"} & vars(base).keys() for base in own):
        _call(surface, place, kind)
    if dataclasses.is_dataclass(kind):
        surface.facts.add(f"{place} is a dataclass")
        surface.facts |= {f"{place}.{f.name}" for f in dataclasses.fields(kind) if f.name[0] != "_"}
    for name in {name for base in own for name in vars(base)}:
        if name[0] != "_" or name in ("__enter__", "__exit__"):
            surface.facts.add(f"{place}.{name}")
            if callable(member := getattr(kind, name)):
                _call(surface, f"{place}.{name}", member)


def _call(surface, place, function):
    surface.facts.add(f"{place} is {'awaited' if inspect.iscoroutinefunction(function) else 'called'}")
    required = surface.requires[place]
    for index, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name[0] == "_":
            continue
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            surface.facts.add(f"{place} takes {each.name} at position {index}")
        if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD):
            surface.facts.add(f"{place} takes {each.name} by name")
        if each.default is not each.empty:
            surface.facts |= set(_default(f"{place} default of {each.name}", each.default))
        elif each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            required.add(each.name)


def _default(place, value):
    if dataclasses.is_dataclass(value):
        for each in dataclasses.fields(value):
            yield from _default(f"{place}.{each.name}", getattr(value, each.name))
    elif inspect.isfunction(value):
        yield f"{place} is a function"
    else:
        yield f"{place} = {value!r}"


def _run(*arguments):
    """The installed command, in this process. Returns what it printed."""
    (script,) = entry_points(group="console_scripts", name="gaslift")
    with (
        patch.object(sys, "argv", ["gaslift", *arguments]),
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.suppress(SystemExit),
    ):
        script.load()()
    return out.getvalue()


def commands():
    apps, surface = [], Surface()
    with patch.object(typer.Typer, "__call__", lambda app, **_: apps.append(app)):
        _run("--help")
    group = typer.main.get_command(apps[0])
    for name, command in {"": group, **group.commands}.items():
        place = f"gaslift {name}".strip()
        surface.facts.add(place)
        required, position = surface.requires[place], 0
        for each in command.params:
            if each.param_type_name == "argument":
                names, position = [f"argument {position}"], position + 1
            else:
                names = [*each.opts, *each.secondary_opts]
            for its in names:
                surface.facts.add(
                    f"{place} {its} {'is a switch' if getattr(each, 'is_flag', 0) else 'has a value'}"
                )
                if each.multiple or each.nargs == -1:
                    surface.facts.add(f"{place} {its} repeats")
                if isinstance(each.default, str | int | float):
                    surface.facts.add(f"{place} {its} = {getattr(each.default, 'value', each.default)!r}")
            written = inspect.signature(command.callback).parameters.get(each.name)
            if written and isinstance(written.default, Enum):
                surface.facts |= {f"{place} {names[0]} may be {one.value}" for one in type(written.default)}
            if each.required:
                required.add(names[0])
    return surface


def schemas():
    surface = Surface()
    for name in _run("schema").split():
        schema = json.loads(_run("schema", name))
        _schema(surface, name, schema, schema.get("$defs", {}), name in PUBLISHED)
    return surface


def _schema(surface, place, node, definitions, published):
    def visit(where, inner):
        _schema(surface, where, inner, definitions, published)

    if "$ref" in node:
        node = definitions[node["$ref"].rpartition("/")[2]] | {k: v for k, v in node.items() if k != "$ref"}
    for choice in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
        visit(place, choice)
    properties, kinds = node.get("properties", {}), node.get("type", [])
    values = node.get("enum", [node["const"]] if "const" in node else [])
    surface.facts |= {f"{place} may be {json.dumps(value)}" for value in values}
    if not values:
        surface.facts |= {f"{place}: {kind}" for kind in ([kinds] if isinstance(kinds, str) else kinds)}
    if isinstance(node.get("default"), str | int | float):
        surface.facts.add(f"{place} = {node['default']!r}")
    if "const" in properties.get("kind", ()):
        place += f"({properties['kind']['const']})"
    if published:
        surface.facts |= {f"{place}.{key} is always there" for key in node.get("required", ())}
    elif properties:
        surface.requires[place] |= set(node.get("required", ()))
    for key, inner in properties.items():
        visit(f"{place}.{key}", inner)
    for inner in (*node.get("prefixItems", ()), *([node["items"]] if "items" in node else ())):
        visit(f"{place}[]", inner)


def keys_of(place, value):
    """Each key of a JSON value, with its path."""
    yield place
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from keys_of(f"{place}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from keys_of(f"{place}[]", inner)
