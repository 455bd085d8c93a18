"""Frozen records that are made by the thousand, at the cost of plain ones."""

import copyreg
from collections.abc import Callable
from dataclasses import MISSING, fields
from functools import cache
from operator import attrgetter
from typing import Any, ParamSpec, TypeVar, cast

P = ParamSpec("P")
T = TypeVar("T")


@cache
def _constructor(kind: Any) -> Callable[..., Any]:
    """A frozen dataclass sets each field by a slow call. So a twin that is not frozen is filled, and changes class."""
    names = [each.name for each in fields(kind)]
    defaults = {each.name: each.default for each in fields(kind) if each.default is not MISSING}
    scope = {"twin": type(kind.__name__, (), {"__slots__": kind.__slots__}), "kind": kind}
    filling = "".join(f"self.{name} = {name}; " for name in names)
    exec(f"def make({', '.join(names)}): self = twin(); {filling}self.__class__ = kind; return self", scope)
    # A required field that follows one with a default is required no longer. The type checker still asks for it.
    first = min(map(names.index, defaults), default=len(names))
    scope["make"].__defaults__ = tuple(map(defaults.get, names[first:]))
    return cast(Callable[..., Any], scope["make"])


def quick(kind: Callable[P, T]) -> Callable[P, T]:
    """The constructor of a frozen dataclass with slots, four times as quick."""
    return _constructor(kind)


def _rebuild(kind: Any, values: tuple[Any, ...]) -> Any:
    return _constructor(kind)(*values)


def numerous(kind: type[T]) -> type[T]:
    """Let such a dataclass pass between processes as quickly."""
    values = attrgetter(*(each.name for each in fields(cast(Any, kind))))
    copyreg.pickle(kind, lambda record: (_rebuild, (kind, values(record))))
    return kind
