"""Dates and times as spreadsheets write them."""

import re
import warnings
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from dateutil import parser

from ..errors import InputError

_NUMERIC = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d\d)\b,?(.*)")
_EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_DEFAULTS = (datetime(2001, 1, 1), datetime(2004, 3, 2))  # noqa: DTZ001


def find_zone(name: str | None) -> tzinfo:
    try:
        return ZoneInfo(name) if name else UTC
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{name!r} is not a time zone; use a name such as Europe/Paris or UTC") from None


def possible_orders(texts: Iterable[str]) -> set[str]:
    """Of `dmy` and `mdy`, those that every date allows. Only one is given if no date depends on it."""
    orders, matters = {"dmy", "mdy"}, False
    for found in filter(None, map(_NUMERIC.match, texts)):
        first, second = int(found[1]), int(found[3])
        matters |= first != second
        if first > 12 or (found[2] == "." and second <= 12):
            orders.discard("mdy")
        if second > 12:
            orders.discard("dmy")
    return {"dmy"} if len(orders) == 2 and not matters else orders


def from_number(value: float) -> datetime | None:
    """A spreadsheet's day number, YYYYMMDD, or Unix seconds or milliseconds. Their ranges do not meet."""
    if 20_000 <= value < 80_000:
        return _EXCEL_EPOCH + timedelta(seconds=round(value * 86_400))
    if 19_000_101 <= value <= 21_001_231 and value.is_integer():
        return from_text(f"{value:.0f}", "dmy")
    if 1e8 <= value < 1e10 or 1e11 <= value < 1e13:
        return datetime.fromtimestamp(value / 1000 if value >= 1e11 else value, UTC)
    return None


def from_text(text: str, order: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    if found := _NUMERIC.match(text):
        day, month = (found[1], found[3]) if order == "dmy" else (found[3], found[1])
        if int(month) > 12:
            return None
        year = int(found[4]) + (0 if len(found[4]) == 4 else 2000 if int(found[4]) < 70 else 1900)
        text = f"{year}-{month}-{day} {found[5]}"
    try:
        with warnings.catch_warnings(action="error"):
            # The parser fills in what is missing, so a date is whole only if two defaults give the same.
            first, second = (
                parser.parse(text[:60], default=default, dayfirst=not text[:4].isdigit())
                for default in _DEFAULTS
            )
        first.utcoffset()
    except (ValueError, ArithmeticError, Warning):
        return None
    return first if first == second else None
