"""What a schedule has set for one well or group. Whatever is not taken from here is named in a note."""

import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from math import isfinite
from typing import NamedTuple

from ...errors import InputError
from ...units import Quantity, Units
from .left_out import LeftOut
from .records import Keyword
from .vfp import deck_factor

_UNLIMITED = 1e20
"""How a deck writes that there is no limit."""
_USER_DEFINED = re.compile(r"[ABCFGRSW]U\w*", re.IGNORECASE)


def number_in(text: str) -> float | None:
    try:
        value = float(text.upper().replace("D", "E"))
    except ValueError:
        return None
    return value if isfinite(value) else None


class Setting(NamedTuple):
    """One item of one record."""

    text: str
    keyword: str
    item: int
    place: str
    system: str
    """The deck's units."""
    earlier: "Setting | None" = None
    """The last plain number that this replaced, if this is none."""

    @property
    def is_user_defined(self) -> bool:
        return bool(_USER_DEFINED.fullmatch(self.text))

    @property
    def is_unlimited(self) -> bool:
        return (number_in(self.text) or 0.0) >= _UNLIMITED


class UserQuantities:
    """The numbers that UDQ has assigned. A quantity that a formula defines has none."""

    def __init__(self) -> None:
        self._assigned: dict[str, list[tuple[str, float | None]]] = {}

    def follow(self, keyword: Keyword) -> None:
        for record in keyword.raw_records():
            action, name = record.item(1).upper(), record.item(2).upper()
            if action == "DEFINE":
                self._assigned[name] = []
            elif action == "ASSIGN":
                owners = record.item(3) if len(record.items) > 3 else "*"
                self._assigned.setdefault(name, []).append((owners, number_in(record.items[-1])))

    def value(self, setting: Setting, owner: str) -> float | None:
        """The setting's number for this well or group. None if only a simulator can work it out."""
        if (number := number_in(setting.text)) is not None:
            return number
        if not setting.is_user_defined:
            raise InputError(
                f"{setting.place}: {setting.keyword} item {setting.item} should be a number,"
                f" not {setting.text[:40]!r}"
            )
        for owners, number in reversed(self._assigned.get(setting.text.upper(), [])):
            if owners.startswith("*") and owners != "*":
                return None  # a well list, whose members may have changed since
            if fnmatchcase(owner, owners):
                return number
        return None


class Settings:
    def __init__(self, name: str, units: Units, quantities: UserQuantities, left_out: LeftOut) -> None:
        self.name = name
        self._units, self._quantities, self._left_out = units, quantities, left_out
        self._standing: dict[str, Setting] = {}
        self._used: set[str] = set()

    def get(self, key: str) -> Setting | None:
        """A look that does not count as a use."""
        return self._standing.get(key)

    def put(self, key: str, setting: Setting) -> None:
        if setting.is_user_defined and (before := self.get(key)):
            setting = setting._replace(earlier=before.earlier if before.is_user_defined else before)
        self._standing[key] = setting

    def clear(self, *keys: str) -> None:
        for key in keys:
            self._standing.pop(key, None)

    def keys_starting(self, start: str) -> list[str]:
        return [key for key in self._standing if key.startswith(start)]

    def use(self, *keys: str) -> None:
        self._used.update(keys)

    def word(self, key: str) -> str:
        self.use(key)
        return setting.text.upper() if (setting := self.get(key)) else ""

    def number(self, key: str, quantity: Quantity | None = None, needed: bool = False) -> float | None:
        """In the field's units. A `needed` one that is not known falls back on the number that it replaced."""
        self.use(key)
        if (setting := self.get(key)) is None:
            return None
        if (value := self._quantities.value(setting, self.name)) is None:
            why = "it is a user-defined quantity with no fixed value"
            if not (needed and setting.earlier):
                self.leave_out(key, why)
                return None
            self.leave_out(key, f"{why}, so the number before it stands")
            value = self._quantities.value(setting.earlier, self.name)
        if value is None or value >= _UNLIMITED:
            return None
        return self._converted(value, quantity, setting) if quantity else value

    def limit(self, key: str, quantity: Quantity, needed: bool = False) -> float | None:
        """A negative number says that there is none."""
        value = self.number(key, quantity, needed)
        return None if value is None or value < 0 else value

    def _converted(self, value: float, quantity: Quantity, setting: Setting) -> float:
        if not setting.system:
            raise InputError(
                f"{setting.place}: the file names no units; give the whole deck, or put METRIC or FIELD first"
            )
        return float(f"{value * deck_factor(setting.system, quantity, self._units):.9g}")

    def leave_out(self, key: str, why: str = "") -> None:
        self.remark(key, "is not used", why)

    def remark(self, key: str, verdict: str, why: str = "") -> None:
        self.use(key)
        setting = self._standing[key]
        what = f"{setting.keyword} item {setting.item}"
        if key != what:
            what += f" ({key}, as {setting.text})" if setting.is_user_defined else f" ({key})"
        self._left_out.add(setting.place, f"{what} {verdict}", self.name, why)

    def unused(self) -> Iterator[str]:
        return (
            key for key, setting in self._standing.items() if not (key in self._used or setting.is_unlimited)
        )
