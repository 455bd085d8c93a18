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
_NAME_AFTER_OFFSET = re.compile(r"(?<= [-+]\d{4}) [A-Z]{3,5}$")
_PATTERN = re.compile(r"([dmy])\1*[./ -]([dmy])\2*[./ -]([dmy])", re.IGNORECASE)
_MONTH = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?P<year>\d{4})\.?(?P<month>\d\d)",
        r"(?P<year>\d{4})[-/ _M](?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/. ](?P<year>\d{4})",
        r"(?P<month>\d\d?)[-/](?P<year>1[3-9]|[2-9]\d)",
        r"(?P<month>[a-z]{3,9})[-/.,' ]{0,2}(?P<year>\d{4}|\d\d)",
        r"(?P<year>\d{4}|\d\d)[-/., ]{0,2}(?P<month>[a-z]{3,9})",
    )
]
_LONGEST_MONTH = len("September, 2024")
_MONTH_NAMES = parser.parserinfo()
_CLOCK_OR_DAY = re.compile(r"\d:\d\d|\d([-/. ])(\d\d?|[A-Za-z]{3,9})\1\d{2,4}\b")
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
    """A spreadsheet's day number, YYYYMMDD, or Unix time in s, ms, µs or ns. Their ranges do not meet."""
    if 20_000 <= value < 80_000:
        return _EXCEL_EPOCH + timedelta(seconds=round(value * 86_400))
    if 19_000_101 <= value <= 21_001_231 and value.is_integer():
        return from_text(f"{value:.0f}", "dmy")
    for per_second in (1.0, 1e3, 1e6, 1e9):
        if 1e8 <= value / per_second < 1e10:
            return datetime.fromtimestamp(value / per_second, UTC)
    return None


def _year_and_month(text: str) -> tuple[int, int] | None:
    if len(text) > _LONGEST_MONTH:
        return None
    for found in filter(None, (form.fullmatch(text) for form in _MONTH)):
        month = int(found["month"]) if found["month"].isdigit() else _MONTH_NAMES.month(found["month"])
        if month and month <= 12:
            return int(found["year"]), month
    return None


def _full_year(year: int) -> int:
    return year + (0 if year > 99 else 2000 if year < 70 else 1900)


def months_among(texts: Iterable[str]) -> dict[str, datetime]:
    """The first day of each text that names only a month, as `2024-03` and `Mar-24` do."""
    found = {text: parts for text in set(texts) if (parts := _year_and_month(text))}
    short = {text: parts for text, parts in found.items() if parts[0] <= 99}
    # Mar-13, Mar-15 and Mar-17 are days without their year.
    are_days = len({year for year, _ in short.values()}) > len({month for _, month in short.values()})
    return {
        text: datetime(_full_year(year), month, 1)  # noqa: DTZ001
        for text, (year, month) in found.items()
        if not (are_days and text in short)
    }


def looks_like_time(text: str) -> bool:
    return bool(_CLOCK_OR_DAY.search(text[:60]) or _year_and_month(text))


def from_text(text: str, order: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    # dateutil reads `UTC+3` as POSIX does, which is three hours west.
    text = _NAME_AFTER_OFFSET.sub("", _NAMED_OFFSET.sub("", text))
    if found := _numeric(text):
        parts = dict(zip(order, map(int, found.group(1, 3, 4)), strict=True))
        if parts["m"] > 12 or parts["d"] > 31:
            return None
        year = _full_year(parts["y"])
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
