"""Dates and times as spreadsheets write them."""

import re
import warnings
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from dateutil import parser

from ..errors import InputError

_NUMERIC = re.compile(r"(?<![\d:./-])(\d{1,2})([./-]| (?=\d{1,2} \d{4}))(\d{1,2})\2(\d{4}|\d\d)(?![\d:]),?")
_OFFSET = re.compile(r"(?:UTC|GMT|Z) ?(?:([-+])([01]?\d)(?::?([0-5]\d))?)?", re.IGNORECASE)
_NAMED_OFFSET = re.compile(r"(?:UTC|GMT) ?(?=[-+]\d)", re.IGNORECASE)
_PATTERN = re.compile(r"([dmy])\1*[./ -]([dmy])\2*[./ -]([dmy])", re.IGNORECASE)
_EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_DEFAULTS = (datetime(2001, 1, 1), datetime(2004, 3, 2))  # noqa: DTZ001


def find_zone(name: str | None) -> tzinfo:
    try:
        return ZoneInfo(name) if name else UTC
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{name!r} is not a time zone; use a name such as Europe/Paris or UTC") from None


def stated_zone(text: str) -> tzinfo | None:
    """The zone in a header's `UTC` or `dd.mm.yyyy hh:mm UTC+8`."""
    found = re.search(rf"\b{_OFFSET.pattern}$", text, re.IGNORECASE)
    if not found:
        return None
    offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
    return timezone(-offset if found[1] == "-" else offset)


def stated_order(text: str) -> str | None:
    """The order in a header's `mm/dd/yyyy`."""
    order = "".join(found.groups()).lower() if (found := _PATTERN.search(text)) else None
    return order if order in ("dmy", "mdy", "ymd") else None


def _numeric(text: str) -> re.Match[str] | None:
    return None if text[:4].isdigit() else _NUMERIC.search(text)


def possible_orders(texts: Iterable[str]) -> set[str]:
    """Of `dmy`, `mdy` and `ymd`, those that every date allows. Only one is given if no date depends on it."""
    orders, matters = {"dmy", "mdy", "ymd"}, False
    for found in filter(None, map(_numeric, texts)):
        first, second, third = int(found[1]), int(found[3]), int(found[4])
        if found[2] != "-" or len(found[1]) < 2 or second > 12 or not 1 <= third <= 31:
            orders.discard("ymd")
        if first > 31:
            orders.discard("dmy")
        matters |= first != second or "ymd" in orders
        if first > 12 or (found[2] == "." and second <= 12):
            orders.discard("mdy")
        if second > 12:
            orders.discard("dmy")
    return {"dmy"} if len(orders) > 1 and not matters else orders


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
    # dateutil reads `UTC+3` as POSIX does, which is three hours west.
    text = _NAMED_OFFSET.sub("", text)
    if found := _numeric(text):
        parts = dict(zip(order, map(int, found.group(1, 3, 4)), strict=True))
        if parts["m"] > 12 or parts["d"] > 31:
            return None
        year = parts["y"] + (0 if parts["y"] > 99 else 2000 if parts["y"] < 70 else 1900)
        text = f"{year}-{parts['m']}-{parts['d']} {text[: found.start()].strip(', ')} {text[found.end() :]}"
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
